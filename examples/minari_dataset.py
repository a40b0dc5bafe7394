"""Record OSAR⁺ episodes as a Minari dataset, and load them again.

Needs `pip install "minari[create,hdf5]"`.
"""

import gymnasium as gym
import minari

import osar_agents

env = minari.DataCollector(gym.make("osar_env:OSAR/Random-v0"), record_infos=True)
agent = osar_agents.make("osar+")
for seed in range(5):
    (observation, _), terminated = env.reset(seed=seed), False
    agent.reset(env.unwrapped.description, seed=seed)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
env.create_dataset("osar/random/osar-plus-v0", algorithm_name="osar+")

dataset = minari.load_dataset("osar/random/osar-plus-v0")
print(f"{dataset.total_episodes} episodes, {dataset.total_steps} steps")
