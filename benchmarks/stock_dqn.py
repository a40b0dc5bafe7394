"""Whether DQN with its defaults learns to choose better than random actions do.

python -m benchmarks.stock_dqn STEPS SEEDS KIND...
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN

EPISODES = 200


def outcomes(kind, choose):
    """(episodes, 3): the return, whether it was right, and the opportunity cost."""
    env = gym.make("osar_env:OSAR/RegimesPlain-v0", kind=kind, actions="discrete", split="test")
    found = []
    for seed in range(EPISODES):
        (features, _), total, over = env.reset(seed=seed), 0.0, False
        while not over:
            features, reward, over, _, info = env.step(choose(features))
            total += reward
        found.append((total, info["is_success"], info["opportunity_cost"]))
    return np.array(found)


def trained(kind, steps, seed):
    env = gym.make("osar_env:OSAR/RegimesPlain-v0", kind=kind, actions="discrete")
    model = DQN("MlpPolicy", env, seed=seed).learn(steps)
    return lambda features: model.predict(features, deterministic=True)[0]


def show(kind, name, found):
    errors = 1.96 * found.std(axis=0, ddof=1) / len(found) ** 0.5
    cells = (
        f"{mean:.2f} ± {error:.2f}" for mean, error in zip(found.mean(axis=0), errors, strict=True)
    )
    print(f"| `{kind}` | {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    print("| kind | policy | return | PCS | opportunity cost |")
    for kind in sys.argv[3:]:
        rng = np.random.default_rng(0)
        show(kind, "random actions", outcomes(kind, lambda _, rng=rng: rng.integers(13)))
        for seed in range(int(sys.argv[2])):
            show(kind, f"DQN, seed {seed}", outcomes(kind, trained(kind, int(sys.argv[1]), seed)))
