"""Record episodes of a plain rule as a Minari dataset, and load them again.

Needs `pip install "minari[create,hdf5]"`.
"""

import gymnasium as gym
import minari

from osar_agents.learned.rule import halving_rule

env = minari.DataCollector(gym.make("osar_env:OSAR/ProceduralSmall-v1"), record_infos=True)
for seed in range(5):
    (observation, _), terminated = env.reset(seed=seed), False
    while not terminated:
        observation, _, terminated, _, _ = env.step(halving_rule(observation))
env.create_dataset("osar/example/halving-v0", algorithm_name="halving")

dataset = minari.load_dataset("osar/example/halving-v0")
print(f"{dataset.total_episodes} episodes, {dataset.total_steps} steps")
