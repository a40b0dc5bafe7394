"""A wrong family against `Empirical`: python -m benchmarks.misfit [runs] [first seed]

A planner books time for one job, or for five in a row, and pays for what is left idle and more for
what runs over. The jobs' true distribution, the prices and the six choices are drawn.
"""

import sys
from functools import partial

import numpy as np

import osar_agents
from osar_env import AllocationEnv, Problem, Source
from osar_env.families import Empirical, Gamma
from osar_env.support.workers import one_blas_thread

DAYS, PRECISE_DAYS = 20, 200_000


def mixture(shape, size, rng):
    return np.where(rng.random(size) < 0.1 + 0.3 * shape, 6, 1) * rng.gamma(12, 1, size)


def heavy_tail(shape, size, rng):
    return 10 * (0.3 + rng.pareto(2.2 + shape, size))


def gamma(shape, size, rng):
    return rng.gamma(1 + 4 * shape, 10, size)


def cost(booked, work, overtime):
    return np.mean(np.maximum(booked - work, 0) + overtime * np.maximum(work - booked, 0))


def drawn(truth, family, rng):
    jobs, overtime, draw = rng.choice([1, 5]), rng.uniform(2, 9), partial(truth, rng.random())
    work = draw(PRECISE_DAYS * jobs, rng).reshape(-1, jobs).sum(axis=1)
    choices = work.mean() * (1.22 if jobs > 1 else 1.4) ** (np.arange(6) - 1 - rng.random())
    means = {booked: cost(booked, work, overtime) for booked in choices.tolist()}
    return Problem(
        list(means),
        [Source("job", family, truth=draw)],
        lambda booked, inputs: cost(booked, inputs["job"].draw((DAYS, jobs)).sum(axis=1), overtime),
        mean=lambda booked, theta: means[booked],
        budget=1500,
    )


def play(problem, seed):
    """Whether it was right at first saying 95%, and at the end if it said so; and the cost."""
    env, agent, first = (
        AllocationEnv(problem, reward="terminal"),
        osar_agents.make("descent"),
        np.nan,
    )
    (observation, _), terminated = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
        chosen, sure = agent.recommend(observation), agent.confidence(observation) >= 0.95
        right = float(chosen == problem.true_best)
        first = right if sure and np.isnan(first) else first
    means = problem.true_means
    return right if sure else np.nan, first, 100 * (means[chosen] / means.min() - 1)


if __name__ == "__main__":
    runs, start = [*map(int, sys.argv[1:]), *(500, 0)[len(sys.argv) - 1 :]]
    print(
        "| truth | family | right at 95% | when it stops there | opportunity cost |\n"
        + "|---" * 5
        + "|"
    )
    with one_blas_thread():
        for truth in (mixture, heavy_tail, gamma):
            for family in (Gamma(), Empirical()):
                seeds = range(start, start + runs)
                found = [
                    play(drawn(truth, family, np.random.default_rng([s, 1])), s) for s in seeds
                ]
                *rights, costs = np.array(found).T
                cells = [f"{np.nanmean(r):.1%} of {np.isfinite(r).sum()}" for r in rights]
                cells.append(f"{costs.mean():.2f}% ± {1.96 * costs.std() / runs**0.5:.2f}")
                names = [truth.__name__.replace("_", " "), type(family).__name__]
                print("| " + " | ".join(names + cells) + " |", flush=True)
