"""MaskablePPO on the native vector environment. Needs `pip install sb3-contrib`."""

import gymnasium as gym
from sb3_contrib import MaskablePPO

from osar_agents.rl.vector import NativeVecEnv
from osar_env import evaluate

envs = gym.make_vec("OSAR/RandomPlain-v0", 16, actions="discrete", autoreset_mode="SameStep")
model = MaskablePPO("MlpPolicy", NativeVecEnv(envs), n_steps=128, seed=0).learn(4096)
print(f"PCS {evaluate('random', model, runs=40, jobs=1)[0]['pcs']:.2f}")
envs.close()
