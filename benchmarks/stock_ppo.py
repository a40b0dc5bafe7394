"""How far stock PPO gets on the small id, from random actions to `halving`, on one core.

python -m benchmarks.stock_ppo STEPS SEED...
"""

import sys
import time

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

from osar_agents.learned.rule import halving_rule
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.rl.zoo import SMALL_ID, SMALL_SETTINGS
from osar_env import evaluate
from osar_env.env.tally.layout import STEPS

EPISODES = 4000


def mean_return(policy, **options):
    """With the half width of its interval."""
    envs = gym.make_vec(SMALL_ID, EPISODES, split="test", **options)
    observations, _ = envs.reset(seed=0)
    for _ in range(STEPS + 1):
        observations, *_, infos = envs.step(policy(observations))
    return infos["preference"].mean(), 1.96 * infos["preference"].std() / EPISODES**0.5


if __name__ == "__main__":
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    floor, error = mean_return(lambda x: rng.integers(15, size=len(x)), actions="discrete")
    print(f"random actions {floor:.3f} ± {error:.3f}; the rule {mean_return(halving_rule)[0]:.3f}")
    problems = gym.make(SMALL_ID, split="test").unwrapped.problems
    (found,) = evaluate(problems, "halving", runs=EPISODES // 2, jobs=1)
    goal = found["averaged_preference"]
    print(f"halving {goal:.3f} {np.round(found['averaged_preference_interval'], 3)}", flush=True)
    for seed in map(int, sys.argv[2:]):
        envs = gym.make_vec(SMALL_ID, 64, actions="discrete", autoreset_mode="SameStep")
        started = time.process_time()
        model = PPO("MlpPolicy", NativeVecEnv(envs), seed=1000 * seed, **SMALL_SETTINGS)
        model.learn(int(sys.argv[1]))
        seconds = time.process_time() - started
        reached, error = mean_return(
            lambda x, m=model: m.predict(x, deterministic=True)[0], actions="discrete"
        )
        way = f"{(reached - floor) / (goal - floor):.0%} ± {error / (goal - floor):.0%}"
        print(
            f"seed {seed}: {seconds:.0f} s, {reached:.3f} ± {error:.3f}, {way} of the way",
            flush=True,
        )
