"""The budget that agents are worth: python -m benchmarks.worth RUNS AGENT...

Each plays `random` beside `descent`, which also plays with a quarter more of the free budget. The
measure is the final preference of the true best, which is less noisy than the PCS.
"""

import sys
from dataclasses import replace

import numpy as np

import osar_agents
from osar_env import AllocationEnv
from osar_env.evaluation.workers import one_blas_thread
from osar_env.problems import changed, make_problem

FREE_BUDGET, MORE = 1000, 0.25


def outcomes(name, runs, share=0.0):
    """(runs, 2): whether it was right, and that preference."""
    problems = changed(
        make_problem("random", split="test"),
        lambda problem: replace(problem, budget=problem.budget + share * FREE_BUDGET),
    )
    env, agent, found = AllocationEnv(problems, reward="terminal"), osar_agents.make(name), []
    for seed in range(runs):
        (observation, _), terminated = env.reset(seed=seed), False
        agent.reset(env.description, seed=seed)
        while not terminated:
            observation, _, terminated, _, _ = env.step(agent.act(observation))
        best = env.problem.true_best
        found.append((agent.recommend(observation) == best, agent.belief.preference()[best]))
    return np.array(found, dtype=float)


def estimate(values):
    return f"{values.mean():+.4f} ± {1.96 * values.std() / len(values) ** 0.5:.4f}"


if __name__ == "__main__":
    runs = int(sys.argv[1])
    with one_blas_thread():
        base = outcomes("descent", runs)
        more = outcomes("descent", runs, MORE) - base
        print(f"descent: {base.mean(axis=0).round(4)}; a quarter more:", *map(estimate, more.T))
        for name in sys.argv[2:]:
            gains = outcomes(name, runs) - base
            ratio = gains[:, 1].mean() / more[:, 1].mean()
            # Its standard error, by the delta method.
            error = (gains[:, 1] - ratio * more[:, 1]).std() / runs**0.5 / more[:, 1].mean()
            worth = f"{MORE * ratio:+.1%} ± {1.96 * MORE * error:.1%}"
            print(f"{name}:", *map(estimate, gains.T), f"worth {worth} of the budget", flush=True)
