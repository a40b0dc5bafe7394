"""A few iterations of RLlib's PPO. It pins Gymnasium, so give it a virtual environment of its own.

Needs `pip install "ray[rllib]" torch`.
"""

import gymnasium as gym
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune import register_env

ray.init(include_dashboard=False)
register_env("osar", lambda options: gym.make("osar_env:OSAR/ProceduralSmall-v1", **options))
config = PPOConfig().environment("osar").env_runners(num_env_runners=0)
algorithm = config.training(train_batch_size_per_learner=1000, num_epochs=4).build_algo()
for iteration in range(3):
    mean_return = algorithm.train()["env_runners"]["episode_return_mean"]
    print(f"iteration {iteration}: mean return {mean_return:.3f}")
algorithm.stop()
ray.shutdown()
