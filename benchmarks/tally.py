"""A vector step of the procedural ids in CartPole steps, on one core: python -m benchmarks.tally"""

import resource
import time

import gymnasium as gym
import numpy as np

from osar_agents.learned.rule import halving_rule
from osar_env.env.tally.layout import STEPS

ROUNDS, EPISODES = 5, 1024


def cart_pole(steps=10_000):
    env = gym.make("CartPole-v1")
    env.reset(seed=0)
    started = time.process_time()
    for step in range(steps):
        if env.step(step % 2)[2]:
            env.reset()
    return (time.process_time() - started) / steps


def step_seconds(envs, seed):
    """With resets, and without the rule's own time."""
    (observations, _), seconds = envs.reset(seed=seed), 0.0
    steps = (STEPS + 1) * max(EPISODES // envs.num_envs, 1)
    for _ in range(steps):
        actions, started = halving_rule(observations), time.process_time()
        observations, *_ = envs.step(actions)
        seconds += time.process_time() - started
    return seconds / steps / envs.num_envs


def report(name, copies, **options):
    envs = gym.make_vec(f"osar_env:OSAR/{name}-v0", copies, autoreset_mode="SameStep", **options)
    step_seconds(envs, 0)
    pairs = np.array([(step_seconds(envs, 10**4 * n), cart_pole()) for n in range(ROUNDS)])
    ratios = pairs[:, 0] / pairs[:, 1]
    error = 2.78 * ratios.std(ddof=1) / ROUNDS**0.5
    mix = options.get("simulators", ["default"])[0]
    print(
        f"| `{name}` | {mix} | {copies} | "
        f"{1 / pairs[:, 0].mean():,.0f} | {ratios.mean():.1f} ± {error:.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| id | simulators | copies | steps a second | CartPole steps |")
    for name in ("ProceduralSmall", "Procedural"):
        report(name, 256, simulators=["surface"])
        report(name, 256)
    for copies in (102, 1024):
        report("Procedural", copies, simulators=["surface"])
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
