"""A vector step of the procedural ids, in CartPole steps: python -m benchmarks.tally"""

import resource
import time

import gymnasium as gym
import numpy as np

from benchmarks.speed import cartpole_step
from osar_agents.learned.rule import halving_rule, least_mean_rule
from osar_env.env.tally.layout import STEPS

ROUNDS, EPISODES, COPIES = 5, 1024, 256


def step_seconds(envs, seed):
    """On the clock, with resets, and without the rule's own time."""
    rule = least_mean_rule if envs.layout.raw else halving_rule
    (observations, _), seconds = envs.reset(seed=seed), 0.0
    steps = (STEPS + 1) * EPISODES // COPIES
    for _ in range(steps):
        actions, started = rule(observations), time.perf_counter()
        observations, *_ = envs.step(actions)
        seconds += time.perf_counter() - started
    return seconds / steps / COPIES


def report(name, **options):
    """One and two threads take turns, on the same problems."""
    both = [
        gym.make_vec(f"OSAR/{name}", COPIES, autoreset_mode="SameStep", threads=threads, **options)
        for threads in (1, 2)
    ]
    step_seconds(both[0], 0)
    rounds = [
        [
            *(step_seconds(envs, 10**4 * n) for envs in both),
            cartpole_step(10_000, time.process_time),
        ]
        for n in range(ROUNDS)
    ]
    one, two, cartpole = np.array(rounds).T
    cells = [
        f"{ratios.mean():.1f} ± {2.78 * ratios.std(ddof=1) / ROUNDS**0.5:.1f}"
        for ratios in (one / cartpole, two / cartpole, one / two)
    ]
    mix = options.get("simulators", "The default mix")
    print(f"| `{name}` | {mix} |", " | ".join(cells), f"| {1 / two.mean():,.0f} |", flush=True)


if __name__ == "__main__":
    print("| id | simulators | one thread | two | their ratio | steps a second with two |")
    for name in ("ProceduralSmall-v1", "Procedural-v1", "Procedural-v0"):
        report(name, simulators="surface")
        report(name)
    report("ProceduralRaw-v0")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
