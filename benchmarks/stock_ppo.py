"""Stock PPO on the small id, beside constants and the rule.

python -m benchmarks.stock_ppo STEPS SEED...
"""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO

from osar_agents.learned.rule import halving_rule
from osar_agents.rl.vector import NativeVecEnv
from osar_agents.rl.zoo import SMALL_ID, SMALL_SETTINGS
from osar_env import score
from osar_env.benchmark.controls import BEST_CONSTANT, all_zeros

EPISODES = 9000


def show(name, policy):
    print(f"{name}: {score(policy, EPISODES, id=SMALL_ID)}\n", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    show("All zeros", all_zeros)
    show("The constant", BEST_CONSTANT)
    show("The rule", halving_rule)
    show("learned", "learned")
    for seed in map(int, sys.argv[2:]):
        envs = gym.make_vec(SMALL_ID, 64, actions="discrete", autoreset_mode="SameStep")
        model = PPO("MlpPolicy", NativeVecEnv(envs), seed=1000 * seed, **SMALL_SETTINGS)
        show(f"PPO, seed {seed}", model.learn(int(sys.argv[1])))
