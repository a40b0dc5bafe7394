"""Play one episode of the paper's baseline with OSAR⁺."""

import gymnasium as gym

import osar_agents

env = gym.make("osar_env:OSAR/Synthetic-v0", scenario="baseline", render_mode="ansi")
agent = osar_agents.make("osar+")
observation, info = env.reset(seed=0)
agent.reset(env.unwrapped.description, seed=0)
terminated = False
while not terminated:
    observation, reward, terminated, truncated, info = env.step(agent.act(observation))
print(env.render())
print(f"Recommended index {agent.recommend(observation)}; the true best is {info['best']:.0f}.")
