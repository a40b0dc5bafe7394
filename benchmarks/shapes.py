"""Is a stated 95% right, whatever the inputs look like? See docs/accuracy.md.

    python -m benchmarks.shapes [problems a shape] [first seed]

A planner books time for one job, or for several in a row, and pays for what is left idle and more
for what runs over. The shape, the link, the data in hand, the prices and six choices are drawn.
"""

import sys
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import signal, stats

import osar_agents
from osar_env import AllocationEnv, Problem, Source
from osar_env.errors import DataWarning
from osar_env.families import Empirical, Gamma
from osar_env.support.workers import one_blas_thread

DAYS, PRECISE_DAYS, SORTED_VALUES = 40, 100_000, 200_000
SURE = 0.95

SHAPES = {
    "gamma": lambda u, n, rng: rng.gamma(1 + 4 * u, 10, n),
    "lognormal": lambda u, n, rng: rng.lognormal(3, 0.4 + 0.7 * u, n),
    "two humps": lambda u, n, rng: (
        np.where(rng.random(n) < 0.08 + 0.3 * u, 6, 1) * rng.gamma(12, 1, n)
    ),
    "heavy tail": lambda u, n, rng: 10 * (0.3 + rng.pareto(2.5 + u, n)),
    "counts": lambda u, n, rng: 1.0 * rng.negative_binomial(2 + 6 * u, 0.4, n),
    "many zeros": lambda u, n, rng: (rng.random(n) > 0.3 + 0.3 * u) * rng.gamma(2, 10, n),
    "bounded": lambda u, n, rng: 60 * rng.beta(0.5 + 3 * u, 0.7, n),
    "guessed": lambda u, n, rng: np.where(
        rng.random(n) < 0.6, 15 * rng.gamma(3, 0.6 + u, n).round(), rng.gamma(3, 12, n).round()
    ),
    "either sign": lambda u, n, rng: rng.laplace(0, 5, n) + 10 * u * rng.exponential(1, n),
}
"""From a number between 0 and 1, a count and a generator, to independent values."""


def independent(strength, size, rng):
    return rng.standard_normal(size)


def gliding(strength, size, rng):
    """Each standard normal number is drawn near the last, as the source itself assumes."""
    fresh = np.sqrt(1 - strength**2) * rng.standard_normal(size)
    return signal.lfilter([1], [1, -strength], fresh, zi=[strength * rng.standard_normal()])[0]


def in_spells(strength, size, rng):
    """A level holds for a while and then jumps, which the source does not assume."""
    spells = np.cumsum(rng.random(size) > strength)
    return 0.9 * rng.standard_normal(size + 1)[spells] + 0.19**0.5 * rng.standard_normal(size)


def jobs_drawn(sorted_values, normals, size, rng):
    levels = stats.norm.cdf(normals(size, rng))
    return sorted_values[(levels * (len(sorted_values) - 1)).round().astype(int)]


def cost(booked, work, overtime):
    return np.mean(np.maximum(booked - work, 0) + overtime * np.maximum(work - booked, 0))


def drawn_problem(shape, is_linked, family, least_in_hand, rng):
    values = np.sort(SHAPES[shape](rng.random(), SORTED_VALUES, rng))
    order = rng.choice([gliding, in_spells]) if is_linked else independent
    draw = partial(jobs_drawn, values, partial(order, rng.uniform(0.3, 0.75)))
    jobs, overtime = rng.choice([1, 3, 7]), rng.uniform(2, 9)
    work = draw(PRECISE_DAYS * jobs, rng).reshape(-1, jobs).sum(axis=1)
    steps = rng.uniform(0.5, 1.1) * (np.arange(6) - 1 - rng.random())
    choices = (work.mean() + work.std() * steps).tolist()
    means = {booked: cost(booked, work, overtime) for booked in choices}
    in_hand = round(np.exp(rng.uniform(np.log(least_in_hand), np.log(1000))))
    return Problem(
        choices,
        [Source("job", family, truth=draw, observations=draw(in_hand, rng))],
        lambda booked, inputs: cost(booked, inputs["job"].draw((DAYS, jobs)).sum(axis=1), overtime),
        mean=lambda booked, theta: means[booked],
        budget=1000,
    )


class Outcome(NamedTuple):
    right_at_end: float
    """Like the next: 1 or 0 if it then said 95%, and else NaN."""
    right_at_stop: float
    """When it first said 95%."""
    spent_at_stop: float
    """The whole budget, if it never did."""
    excess: float
    """The final choice's cost over the best one's, in per cent."""


def play(problem, seed):
    env, agent = AllocationEnv(problem, reward="terminal"), osar_agents.make("descent")
    (observation, _), terminated = env.reset(seed=seed), False
    agent.reset(env.description, seed=seed)
    right_at_stop, spent_at_stop = np.nan, problem.budget
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
        chosen, is_sure = agent.recommend(observation), agent.confidence(observation) >= SURE
        right = float(chosen == problem.true_best)
        if is_sure and np.isnan(right_at_stop):
            right_at_stop, spent_at_stop = right, problem.budget - observation["budget_left"][0]
    excess = 100 * (problem.true_means[chosen] / problem.true_means.min() - 1)
    return Outcome(right if is_sure else np.nan, right_at_stop, spent_at_stop, excess)


def outcome(shape, is_linked, seed, family=Empirical, least_in_hand=25):
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
    with one_blas_thread(), warnings.catch_warnings(action="ignore", category=DataWarning):
        return play(drawn_problem(shape, is_linked, family(), least_in_hand, rng), seed)


def outcomes(cases):
    return Outcome(*np.array(Parallel(-1)(delayed(outcome)(*case) for case in cases)).T)


def share_right(rights):
    return f"{np.nanmean(rights):.0%} of {np.isfinite(rights).sum()}"


def print_row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def print_shapes(seeds):
    """Every other problem is linked."""
    print_row("shape", "right at 95%", "when it stops there", "of those, if linked", "excess cost")
    print_row(*["---"] * 5)
    for shape in SHAPES:
        found = outcomes((shape, seed % 2, seed) for seed in seeds)
        linked = found.right_at_stop[np.array(seeds) % 2 == 1]
        shares = map(share_right, (found.right_at_end, found.right_at_stop, linked))
        print_row(shape, *shares, f"{found.excess.mean():.2f}%")


def print_price_of_no_family(seeds):
    """Of independent gamma data, with 100 values or more in hand."""
    print_row("family", "spent until 95%", "right then", "excess cost")
    print_row(*["---"] * 4)
    for family in (Gamma, Empirical):
        found = outcomes(("gamma", False, seed, family, 100) for seed in seeds)
        error = 1.96 * found.excess.std() / len(seeds) ** 0.5
        spent, excess = found.spent_at_stop.mean(), f"{found.excess.mean():.2f}% ± {error:.2f}"
        print_row(family.__name__, f"{spent:.0f}", share_right(found.right_at_stop), excess)


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(200, 0)[len(sys.argv) - 1 :]]
    print_shapes(range(first, first + count))
    print()
    print_price_of_no_family(range(first, first + count))
