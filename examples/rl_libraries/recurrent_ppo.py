"""RecurrentPPO on the native vector environment. Needs `pip install sb3-contrib`."""

import gymnasium as gym
from sb3_contrib import RecurrentPPO

from osar_agents.rl.vector import NativeVecEnv
from osar_env import evaluate

envs = gym.make_vec("OSAR/ProceduralSmall-v1", 16, actions="discrete", autoreset_mode="SameStep")
settings = {"n_steps": 36, "gamma": 1.0, "policy_kwargs": {"lstm_hidden_size": 32}}
model = RecurrentPPO("MlpLstmPolicy", NativeVecEnv(envs), seed=0, **settings).learn(20_000)
problems = gym.make("OSAR/ProceduralSmall-v1", split="test").unwrapped.problems
print(f"PCS {evaluate(problems, model, runs=100, jobs=1)[0]['averaged_preference']:.2f}")
envs.close()
