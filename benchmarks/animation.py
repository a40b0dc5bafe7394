"""The README's animation of `learned`: python -m benchmarks.animation docs/images/learned.gif"""

import sys

import gymnasium as gym
from PIL import Image

import osar_agents

PROBLEM = {"simulators": ["kitchen"], "solutions": 16, "budget": 600, "labels": 0, "unshared": 0}

if __name__ == "__main__":
    env = gym.make("OSAR/Procedural-v1", render_mode="rgb_array", split="test", **PROBLEM)
    policy = osar_agents.make("learned").policy
    observation, _ = env.reset(seed=2)
    frames, is_over = [], False
    while not is_over:
        observation, _, is_over, _, _ = env.step(policy(observation))
        frames.append(Image.fromarray(env.render()))
    milliseconds = [700] * (len(frames) - 1) + [2500]
    frames[0].save(
        sys.argv[1], save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
    )
