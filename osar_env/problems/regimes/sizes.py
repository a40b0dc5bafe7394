"""Kinds with many solutions, where the question is which to run."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...families import Bernoulli, Exponential, Poisson
from ...support.numeric import Floats
from ..operations import network
from ..operations.inventory import Prices, Shop
from ..operations.parts import drawn_source, log_uniform, problem_of
from ..operations.queues import Desk


@dataclass(frozen=True)
class _Policies:
    """A shop whose solutions are (reorder point, batch)."""

    prices: Prices

    def _each(self, method: str, policies: Any, thetas: Floats, *rest: Any) -> Floats:
        (points, batches), costs = np.array(policies.tolist()).T.copy(), np.empty(len(policies))
        for batch in set(batches.tolist()):
            shop, own = Shop(self.prices._replace(batch=batch)), batches == batch
            costs[own] = getattr(shop, method)(points[own], thetas[own], *rest)
        return costs

    def simulate(self, policies: Any, thetas: Floats, rng: np.random.Generator) -> Floats:
        return self._each("simulate", policies, thetas, rng)

    def mean(self, policies: Any, thetas: Floats) -> Floats:
        return self._each("mean", policies, thetas)


def grid(rng: np.random.Generator) -> Problem:
    demand = log_uniform(rng, 3.0, 5.0)
    sources = [
        drawn_source("demand", Poisson(), demand / 2, demand * 2, rng, price=0.05),
        drawn_source("failed deliveries", Bernoulli(), 0.02, 0.5, rng, price=0.05),
    ]
    holding = 3.0 / demand
    prices = Prices(0, holding, holding * log_uniform(rng, 10.0, 40.0), rng.uniform(4.0, 15.0))
    policies = list(product(range(0, 20, 2), range(2, 22, 2)))
    return problem_of(_Policies(prices), policies, sources, budget=300)


@dataclass(frozen=True)
class _Desks:
    """Separate desks. A solution is each one's servers, and θ its gap and its service time."""

    desks: list[Desk]

    def simulate(self, staff: Any, thetas: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(sum(d.simulate(*part, rng) for d, *part in self._parts(staff, thetas)))

    def mean(self, staff: Any, thetas: Floats) -> Floats:
        return np.asarray(sum(desk.mean(*part) for desk, *part in self._parts(staff, thetas)))

    def _parts(self, staff: Any, thetas: Floats) -> Any:
        by_desk = thetas.reshape(len(thetas), -1, 2).swapaxes(0, 1).copy()
        return zip(self.desks, np.array(staff.tolist()).T.copy(), by_desk, strict=True)


def overload(rng: np.random.Generator) -> Problem:
    """Over half of the staffings overload a desk, and cost up to a hundred times the best."""
    gap, sources = log_uniform(rng, 0.1, 100.0), []
    for name in ("front", "back"):
        service = gap * rng.uniform(2.5, 4.0)
        sources += [
            drawn_source(f"{name} arrivals", Exponential(), gap / 1.3, gap * 1.3, rng, price=0.03),
            drawn_source(
                f"{name} service", Exponential(), service / 1.3, service * 1.3, rng, price=0.03
            ),
        ]
    desks = _Desks([Desk(log_uniform(rng, 1.0, 4.0) / gap) for _ in range(2)])
    return problem_of(desks, list(product(range(1, 10), repeat=2)), sources, budget=300)


@dataclass(frozen=True)
class _Named:
    """A line whose solutions are known by any keys."""

    line: network.ClosedLine
    places: dict[Any, int]

    def simulate(self, keys: Any, thetas: Floats, rng: np.random.Generator) -> Floats:
        return self.line.simulate(np.array([self.places[key] for key in keys]), thetas, rng)

    def mean(self, keys: Any, thetas: Floats) -> Floats:
        return self.line.mean(np.array([self.places[key] for key in keys]), thetas)


def _line(
    rng: np.random.Generator, keys: list[Any], speeds: Floats, price: float, budget: float
) -> Problem:
    time = log_uniform(rng, 0.1, 100.0)
    sources = network.drawn_sources(time, rng, price)
    line = network.ClosedLine(
        speeds, 20.0 + 3.0 * (speeds - 1).sum(axis=1), int(rng.integers(5, 16)), 24.0 * time
    )
    return problem_of(_Named(line, {key: n for n, key in enumerate(keys)}), keys, sources, budget)


def large_grid(rng: np.random.Generator) -> Problem:
    """Ten speeds for each of three machines."""
    keys = list(product(np.linspace(0.5, 2.3, 10).round(1).tolist(), repeat=3))
    speeds = np.full((len(keys), 5), 1.5)
    speeds[:, np.sort(rng.choice(5, 3, replace=False))] = keys
    return _line(rng, keys, speeds, 0.05, 800)


def labels(rng: np.random.Generator) -> Problem:
    """Offers for the whole line, of which only the names are known."""
    keys = [f"offer {n + 1}" for n in range(200)]
    return _line(rng, keys, rng.uniform(0.7, 2.0, (len(keys), 5)), 0.05, 1000)
