"""The posterior design's own cost, and how time grows with the solutions on every design.

python -m benchmarks.posterior
"""

import time
from dataclasses import replace
from statistics import median

import numpy as np

import osar_agents
from benchmarks.speed import cartpole_step, episode
from osar_env import AllocationEnv, Problem, Source
from osar_env.evaluation.workers import one_blas_thread
from osar_env.families import Exponential
from osar_env.problems import changed, make_problem
from osar_env.problems.operations import KINDS

PROBLEMS = {f"operations/{kind}": make_problem("operations", kind=kind) for kind in KINDS} | {
    name: make_problem(name) for name in ("synthetic-continuous", "newsvendor")
}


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


def own_cost(problem, reward, rounds=5, episodes=12):
    """CartPole steps per episode of descent, without the simulator's time."""
    watch, agent = Stopwatch(), osar_agents.make("descent")
    env, ratios = AllocationEnv(changed(problem, watch), reward=reward), []
    episode(env, agent, 0)
    for number in range(rounds):
        unit, watch.seconds, started = cartpole_step(), 0.0, time.perf_counter()
        for seed in range(episodes):
            episode(env, agent, number * episodes + seed)
        ratios.append((time.perf_counter() - started - watch.seconds) / episodes / unit)
    return median(ratios)


def crowded(k, design):
    """k solutions, all within the noise of each other."""
    support = {"grid": np.linspace(1, 2, 10)} if design == "finite" else {"bounds": (1, 2)}
    return Problem(
        np.linspace(0, 1, k).tolist(),
        [Source(name, Exponential(), truth=1.5, **support) for name in "abc"],
        lambda x, theta, rng: (x - theta.mean(axis=1) + 1) ** 2 + rng.standard_normal(len(x)),
        batched=True,
        variance=1.0,
        best=k // 2,
        budget=60 * k + 10_000,
        initial_points=40,
        design="posterior" if design == "posterior" else None,
        common_random_numbers=False,
    )


def step_seconds(problem):
    """The median of ten steps, once the opening is over."""
    env, agent = AllocationEnv(problem, reward="terminal"), osar_agents.make("descent")
    (observation, _), times = env.reset(seed=0), []
    agent.reset(env.description, seed=0)
    while len(times) < 10:
        started = time.perf_counter()
        observation = env.step(agent.act(observation))[0]
        agent.confidence(observation)
        if observation["counts"].sum(axis=1).min() >= 5:
            times.append(time.perf_counter() - started)
    return median(times)


if __name__ == "__main__":
    with one_blas_thread():
        print("| problem | terminal reward | preference reward |\n|---|---|---|")
        for name, problem in PROBLEMS.items():
            costs = (own_cost(problem, reward) for reward in ("terminal", "preference"))
            print(f"| {name} | " + " | ".join(f"{cost:,.0f}" for cost in costs) + " |")
        print("\n| design | ms a step, 100 solutions | 1,000 | ratio |\n|---|---|---|---|")
        for design in ("finite", "continuous", "posterior"):
            few, many = (1000 * step_seconds(crowded(k, design)) for k in (100, 1000))
            print(f"| {design} | {few:.1f} | {many:.1f} | {many / few:.1f} |")
