"""A report's intervals and forecast against the truth: python -m benchmarks.reports [runs] [split]

Both are taken when half of the budget is spent, and the intervals again at the end.
"""

import sys

import numpy as np

import osar_agents
from osar_env import AllocationEnv
from osar_env.problems import make_problem
from osar_env.problems.operations import KINDS
from osar_env.study.answer.estimates import Worlds
from osar_env.study.answer.forecast import forecast
from osar_env.support.workers import one_blas_thread

PROBLEMS = {
    "random": ("random", {}),
    "random/continuous": ("random", {"continuous": True, "design": "posterior"}),
    **{f"operations/{k}": ("operations", {"kind": k, "design": "posterior"}) for k in KINDS},
}


def covered(belief, truth):
    intervals = Worlds(belief).intervals(list(range(len(truth))))
    return np.mean([low <= truth[i] <= high for i, (_, (low, high)) in intervals.items()])


def play(env, agent, seed):
    (observation, _), terminated, halfway = env.reset(seed=seed), False, None
    agent.reset(env.description, seed=seed)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
        now, left, belief = (
            agent.confidence(observation),
            observation["budget_left"][0],
            agent.belief,
        )
        if halfway is None and left <= env.description.budget / 2:
            available = observation["observations_left"] > 0
            spending = belief.worth().split(left, available)
            expected = forecast(belief, Worlds(belief), now, *spending)
            halfway = covered(belief, env.problem.true_means), now, expected
    return halfway[0], covered(belief, env.problem.true_means), *halfway[1:], now


if __name__ == "__main__":
    runs, split = [*sys.argv[1:], *("200", "test")[len(sys.argv) - 1 :]]
    print("| problem | covered halfway | at the end | confidence halfway | forecast | reached |")
    print("|---" * 6 + "|")
    with one_blas_thread():
        for name, (family, options) in PROBLEMS.items():
            env = AllocationEnv(make_problem(family, split=split, **options), reward="terminal")
            found = np.array([play(env, osar_agents.make("descent"), s) for s in range(int(runs))])
            errors = 1.96 * found.std(axis=0) / len(found) ** 0.5
            cells = [
                f"{mean:.3f} ± {error:.3f}"
                for mean, error in zip(found.mean(axis=0), errors, strict=True)
            ]
            print(f"| `{name}` | " + " | ".join(cells) + " |", flush=True)
