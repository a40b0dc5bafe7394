"""A vector step of the procedural ids in CartPole steps, on one core: python -m benchmarks.tally"""

import resource
import time
from functools import partial

import gymnasium as gym
import numba
import numpy as np

from benchmarks.speed import cartpole_step
from osar_agents.learned.rule import halving_rule
from osar_env.env.hindsight import POSTERIOR_DRAWS
from osar_env.env.tally.layout import STEPS
from osar_env.problems.procedural.simulators import exact_losses, fill_noise, noise_size, run_loss
from osar_env.support.fast.streams import new_stream

ROUNDS, EPISODES = 5, 1024


def step_seconds(envs, seed):
    """With resets, and without the rule's own time."""
    (observations, _), seconds = envs.reset(seed=seed), 0.0
    steps = (STEPS + 1) * max(EPISODES // envs.num_envs, 1)
    for _ in range(steps):
        actions, started = halving_rule(observations), time.process_time()
        observations, *_ = envs.step(actions)
        seconds += time.process_time() - started
    return seconds / steps / envs.num_envs


def simulators_seconds(problems, count=1000):
    """For a step, apart: the runs of half of the budget, two to a block, and the exact means."""
    rng, seconds = np.random.default_rng(0), np.zeros(2)
    for _ in range(count):
        tasks = problems.task(rng)
        for part, arguments in enumerate(
            [(int(tasks[0].budget / 2), 0), (0, 2 * POSTERIOR_DRAWS + 1)]
        ):
            started = time.process_time()
            _simulate(tasks, *arguments)
            seconds[part] += time.process_time() - started
    return seconds / count / (STEPS + 1)


@numba.njit
def _simulate(tasks, runs, means):
    task, stream, losses = tasks[0], new_stream(0, 0), np.empty(64)
    noise, theta = np.empty(noise_size(task)), task.truth.copy()
    for run in range(runs):
        if task.shares_noise and not run % 2:
            fill_noise(task, stream, noise)
        run_loss(task, run % task.n_solutions, theta, noise, stream)
    for _ in range(means):
        exact_losses(task, theta, losses)


def report(name, copies, **options):
    envs = gym.make_vec(f"osar_env:OSAR/{name}-v0", copies, autoreset_mode="SameStep", **options)
    step_seconds(envs, 0)
    unit = partial(cartpole_step, 10_000, time.process_time)
    pairs = np.array([(step_seconds(envs, 10**4 * n), unit()) for n in range(ROUNDS)])
    ratios = pairs[:, 0] / pairs[:, 1]
    error = 2.78 * ratios.std(ddof=1) / ROUNDS**0.5
    simulators_seconds(envs.problems, 1)
    shares = simulators_seconds(envs.problems) / pairs[:, 0].mean()
    mix = options.get("simulators", ["default"])[0]
    print(
        f"| `{name}` | {mix} | {copies} | "
        f"{1 / pairs[:, 0].mean():,.0f} | {ratios.mean():.1f} ± {error:.1f} | "
        f"{shares[0]:.0%} | {shares[1]:.0%} |",
        flush=True,
    )


if __name__ == "__main__":
    print("| id | simulators | copies | steps a second | CartPole steps | runs | exact means |")
    for name in ("ProceduralSmall", "Procedural"):
        report(name, 256, simulators=["surface"])
        report(name, 256)
    for copies in (102, 1024):
        report("Procedural", copies, simulators=["surface"])
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
