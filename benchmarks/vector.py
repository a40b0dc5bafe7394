"""Steps of the views, with resets, in CartPole-v1 steps: python -m benchmarks.vector"""

import time
from contextlib import closing
from statistics import median

import gymnasium as gym

from benchmarks.speed import cartpole_step
from osar_env.support.workers import one_blas_thread

SIZE, ROUNDS = 64, 25
STEPS = 41
"""An episode and its reset."""


def step_seconds(envs, steps):
    batches = [envs.action_space.sample() for _ in range(steps)]
    started = time.perf_counter()
    for actions in batches:
        envs.step(actions)
    return (time.perf_counter() - started) / steps / envs.num_envs


def compare(name, rounds=ROUNDS):
    with closing(gym.make_vec(name, SIZE)) as native:
        both, found = (native, gym.make_vec(name, SIZE, "sync")), []
        for envs in both:
            envs.reset(seed=0)
            step_seconds(envs, 3)
        for _ in range(rounds):
            unit, (ours, theirs) = cartpole_step(), (step_seconds(envs, STEPS) for envs in both)
            found.append((1 / ours, ours / unit, theirs / unit, theirs / ours))
    rate, ours, theirs, ratio = map(median, zip(*found, strict=True))
    print(f"| {name} | {rate:,.0f} | {ours:.1f} | {theirs:.1f} | {ratio:.1f} |")


def single(name, **options):
    env, ratios = gym.make(name, **options), []
    for seed in range(100):
        env.reset(seed=seed)
        actions = [env.action_space.sample() for _ in range(30)]
        unit, started = cartpole_step(500), time.perf_counter()
        for action in actions:
            env.step(action)
        ratios.append((time.perf_counter() - started) / len(actions) / unit)
    print(f"| {name} | {options} | {median(ratios):.0f} |")


if __name__ == "__main__":
    with one_blas_thread():
        print(
            f"| {SIZE} of | native steps a second | native | sync | ratio |\n|---|---|---|---|---|"
        )
        compare("OSAR/RandomCompact-v0")
        compare("OSAR/RandomPlain-v0")
        compare("OSAR/OperationsPlain-v0", 5)
        compare("OSAR/RegimesPlain-v0", 2)
        print("\n| one environment | | a step |\n|---|---|---|")
        for view in ("Compact", "Plain"):
            for design in ("halton", "posterior"):
                single(f"OSAR/Random{view}-v0", continuous=True, design=design)
