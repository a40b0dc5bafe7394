"""PPO's training rate on the compact view over Pendulum-v1's: python -m benchmarks.training"""

import time
from statistics import median

import gymnasium as gym
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from osar_agents.rl.vector import NativeVecEnv
from osar_env.support.workers import one_blas_thread

ENVIRONMENTS = 16


def rate(model):
    """Steps a second over one rollout and its updates, with PPO's default settings."""
    steps, started = model.n_steps * ENVIRONMENTS, time.perf_counter()
    model.learn(steps, reset_num_timesteps=False)
    return steps / (time.perf_counter() - started)


if __name__ == "__main__":
    torch.set_num_threads(1)
    with one_blas_thread():
        native = gym.make_vec("OSAR/RandomCompact-v0", ENVIRONMENTS, autoreset_mode="SameStep")
        models = [
            PPO("MlpPolicy", envs, seed=0, device="cpu")
            for envs in (make_vec_env("Pendulum-v1", ENVIRONMENTS), NativeVecEnv(native))
        ]
        rounds = [[rate(model) for model in models] for _ in range(4)][1:]
    pendulum, compact = (median(rates) for rates in zip(*rounds, strict=True))
    print(f"Pendulum-v1 {pendulum:,.0f} steps/s, OSAR/RandomCompact-v0 {compact:,.0f} steps/s")
    print(f"ratio {median(ours / theirs for theirs, ours in rounds):.2f}")
