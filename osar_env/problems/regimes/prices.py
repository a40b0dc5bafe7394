"""Kinds with few solutions, where the question is what to spend on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...families import Exponential
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from ..operations import inventory, queues, rare
from ..operations.parts import drawn_source, log_uniform, problem_of

_DAYS = 10


def priced(problem: Problem, cost: float, budget: float) -> Problem:
    sources = [replace(source, cost=cost) for source in problem.sources]
    return replace(problem, sources=sources, budget=budget)


def small_budget(rng: np.random.Generator) -> Problem:
    return priced(queues.draw(rng), 1.0, 400)


def dear_runs(rng: np.random.Generator) -> Problem:
    return priced(inventory.draw(rng), 1 / 50, 60)


def rare_events(rng: np.random.Generator) -> Problem:
    return priced(rare.draw(rng), 0.5, 1500)


@dataclass(frozen=True)
class _Unshared:
    """Each solution draws from a stream of its own, as when a model reorders its draws."""

    simulator: Any

    def __call__(self, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Any:
        own = np.random.default_rng([rng.integers(2**62), solutions[0]])
        return self.simulator(solutions, thetas, own)


def unshared(rng: np.random.Generator) -> Problem:
    problem = priced(inventory.draw(rng), 0.3, 1000)
    return replace(problem, simulate=_Unshared(problem.simulate))


@compiled
def _simulated_costs(
    stocks: Floats, means: Floats, values: Floats, lost: float, demands: Floats
) -> Floats:
    costs = np.zeros(len(stocks))
    for run in range(len(stocks)):
        for day in range(_DAYS):
            for p in range(len(values)):
                left = stocks[run] - means[run, p] * demands[run, day, p]
                costs[run] += values[p] * max(left, -lost * left) / _DAYS
    return costs


@dataclass(frozen=True)
class _Kitchen:
    """Each dish is made in the same number every day. What is left over is thrown away."""

    values: Floats
    """Of a portion of each dish."""
    lost: float
    """The cost of a guest who goes without, in portions."""

    def simulate(self, stocks: Floats, thetas: Floats, rng: np.random.Generator) -> Floats:
        demands = rng.standard_exponential((len(stocks), _DAYS, len(self.values)))
        return _simulated_costs(stocks, thetas, self.values, self.lost, demands)

    def mean(self, stocks: Floats, thetas: Floats) -> Floats:
        short = thetas * np.exp(-stocks[:, None] / thetas)
        return np.asarray((stocks[:, None] - thetas + (1 + self.lost) * short) @ self.values)


def _kitchen(
    rng: np.random.Generator, values: Floats, levels: Floats, cost: float, budget: float
) -> Problem:
    demand, lost = log_uniform(rng, 5.0, 500.0), log_uniform(rng, 3.0, 12.0)
    sources = [
        replace(
            drawn_source(f"dish {n + 1}", Exponential(), demand / 3, demand * 2, rng), cost=cost
        )
        for n in range(len(values))
    ]
    best = demand * np.log1p(lost)
    kitchen = _Kitchen(10 * values / values.sum() / best, lost)
    return problem_of(kitchen, (best * levels).round(2).tolist(), sources, budget)


def dear_data(rng: np.random.Generator) -> Problem:
    problem = _kitchen(rng, np.ones(1), np.geomspace(0.5, 1.7, 4), 1000.0, 20_000)
    return replace(problem, initial_observations=2)


def many_sources(rng: np.random.Generator) -> Problem:
    """Two or three of the 24 dishes are dear."""
    values = np.ones(24)
    values[rng.choice(24, rng.integers(2, 4), replace=False)] = log_uniform(rng, 40.0, 150.0)
    return replace(
        _kitchen(rng, values, np.geomspace(0.5, 1.8, 8), 4.0, 3000), initial_observations=5
    )
