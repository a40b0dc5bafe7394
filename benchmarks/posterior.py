"""The posterior design's own cost, and how it grows: python -m benchmarks.posterior"""

import resource
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np

import osar_agents
from benchmarks.speed import cartpole_step, episode
from osar_env import AllocationEnv, Problem, Source, Study
from osar_env.env.design import Wishes
from osar_env.families import Exponential
from osar_env.problems import changed, make_problem
from osar_env.problems.operations import KINDS
from osar_env.support.workers import one_blas_thread


class Stopwatch:
    """Adds up the time spent in a problem's own functions."""

    seconds = 0.0

    def timed(self, function):
        def call(*arguments):
            started = time.perf_counter()
            result = function(*arguments)
            self.seconds += time.perf_counter() - started
            return result

        return call

    def __call__(self, problem):
        timed = {name: self.timed(getattr(problem, name)) for name in ("simulate", "mean")}
        return replace(problem, design="posterior", **timed)


def own_cost(problem, rounds=5, episodes=12):
    """CartPole steps per episode of descent, without the simulator's time."""
    watch, agent = Stopwatch(), osar_agents.make("descent")
    problem = changed(changed(problem, watch), Wishes.of(agent).granted)
    env, ratios = AllocationEnv(problem, reward="terminal"), []
    episode(env, agent, 0)
    for number in range(rounds):
        unit, watch.seconds, started = cartpole_step(), 0.0, time.perf_counter()
        for seed in range(episodes):
            episode(env, agent, number * episodes + seed)
        ratios.append((time.perf_counter() - started - watch.seconds) / episodes / unit)
    return median(ratios)


def bowl_mean(x, theta):
    return (x[0] - theta[0] / 3) ** 2 + (x[1] - theta[1] / 3) ** 2


def bowl_run(x, theta, rng):
    return bowl_mean(x, theta) + 0.1 * (1 + x[0]) * rng.standard_normal()


def bowl(side, budget):
    """A square grid of solutions."""
    return Problem(
        [(i / side, j / side) for i, j in product(range(side), repeat=2)],
        [Source(name, Exponential(), truth=1.5) for name in "ab"],
        bowl_run,
        mean=bowl_mean,
        budget=budget,
    )


def study_seconds(problem):
    """The slowest `ask` of a whole study, and its `report`."""
    rng, slowest = np.random.default_rng(0), 0.0
    with tempfile.TemporaryDirectory() as folder:
        study = Study.start(Path(folder, "study.json"), problem, rounds=5)
        while True:
            started = time.perf_counter()
            batch = study.ask()
            slowest = max(slowest, time.perf_counter() - started)
            if not batch:
                break
            for name, count in batch.observations.items():
                study.tell_observations(name, rng.exponential(1.5, count))
            study.run()
        started = time.perf_counter()
        study.report()
        return slowest, time.perf_counter() - started


if __name__ == "__main__":
    with one_blas_thread():
        print("| problem | CartPole steps an episode |\n|---|---|")
        for kind in KINDS:
            print(f"| operations/{kind} | {own_cost(make_problem('operations', kind=kind)):,.0f} |")
        for side, budget in ((3, 1000), (10, 1000), (32, 1000), (100, 1000), (10, 10_000)):
            cost = own_cost(bowl(side, budget), rounds=3, episodes=1)
            print(f"| {side**2:,} solutions, budget {budget:,} | {cost:,.0f} |", flush=True)
        ask, report = study_seconds(bowl(100, 3000))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"10,000 solutions: ask {ask:.1f} s, report {report:.1f} s, {peak:.0f} MB")
