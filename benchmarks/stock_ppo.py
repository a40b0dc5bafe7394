"""Does PPO with default settings learn? python -m benchmarks.stock_ppo [minutes]"""

import sys
import time

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO

from osar_env.evaluation.workers import one_blas_thread

NAME, EPISODES = "OSAR/RandomCompact-v0", 2000


def returns(policy):
    env, totals = gym.make(NAME, split="test"), np.zeros(EPISODES)
    for seed in range(EPISODES):
        (observation, _), terminated = env.reset(seed=seed), False
        while not terminated:
            observation, reward, terminated, _, _ = env.step(policy(observation))
            totals[seed] += reward
    return totals


if __name__ == "__main__":
    torch.set_num_threads(1)
    minutes = float(sys.argv[1]) if sys.argv[1:] else 9.0
    with one_blas_thread():
        deadline, rng = time.monotonic() + 60 * minutes, np.random.default_rng(0)
        model = PPO("MlpPolicy", gym.make(NAME), seed=0, device="cpu")
        model.learn(10**9, callback=lambda *_: time.monotonic() < deadline)
        learned = returns(lambda observation: model.predict(observation, deterministic=True)[0])
        gains = learned - returns(lambda observation: rng.uniform(-1, 1, 8))
    print(f"{model.num_timesteps:,} steps in {minutes:g} minutes; mean return {learned.mean():.4f}")
    print(f"over random actions: {gains.mean():+.4f} ± {1.96 * gains.std() / EPISODES**0.5:.4f}")
