"""Choose the cheapest solution that meets a target. These kinds are in no suite."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...families import Exponential
from ...support.numeric import Floats
from .parts import drawn_source, log_uniform, problem_of
from .queues import Desk

_DAYS = 20


@dataclass(frozen=True)
class _Counters:
    """Two desks on one stream of arrivals. θ is the gap, and each desk's service time."""

    wages: Floats

    def _outputs(self, method: Any, staff: Any, thetas: Floats, *rest: Any) -> dict[str, Floats]:
        servers = np.array(staff.tolist()).T.copy()
        waits = [
            method(own, thetas[:, [0, 1 + n]].copy(), *rest) - own for n, own in enumerate(servers)
        ]
        return {"cost": self.wages @ servers, "wait": waits[0] + waits[1]}

    def simulate(self, staff: Any, thetas: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        return self._outputs(Desk(1.0).simulate, staff, thetas, rng)

    def mean(self, staff: Any, thetas: Floats) -> dict[str, Floats]:
        return self._outputs(Desk(1.0).mean, staff, thetas)


def staffing(rng: np.random.Generator) -> Problem:
    gap = log_uniform(rng, 0.1, 100.0)
    sources = [drawn_source("arrivals", Exponential(), gap / 1.3, gap * 1.3, rng)]
    for name in ("front", "back"):
        service = gap * rng.uniform(2.0, 3.5)
        sources.append(drawn_source(name, Exponential(), service / 1.4, service * 1.4, rng))
    counters = _Counters(rng.uniform(0.7, 1.6, 2))
    problem = problem_of(counters, list(product(range(2, 9), repeat=2)), sources)
    return replace(
        problem, objective="cost", constraints=[f"wait <= {gap * log_uniform(rng, 0.4, 3.0):.4g}"]
    )


@dataclass(frozen=True)
class _Stall:
    """A day's demand is exponential, and what is left over is wasted."""

    def simulate(
        self, stocks: Floats, thetas: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        left = stocks[:, None] - thetas * rng.standard_exponential((len(stocks), _DAYS))
        return {"waste": left.clip(0).mean(axis=1), "served": (left >= 0).mean(axis=1)}

    def mean(self, stocks: Floats, thetas: Floats) -> dict[str, Floats]:
        served = -np.expm1(-stocks / thetas[:, 0])
        return {"waste": stocks - thetas[:, 0] * served, "served": served}


def service_level(rng: np.random.Generator) -> Problem:
    """In about one problem in ten, no stock is enough."""
    share = round(rng.uniform(0.7, 0.95), 2)
    demand = -10.0 / np.log1p(-share)
    sources = [drawn_source("demand", Exponential(), demand / 2, demand * 2, rng, price=2.0)]
    problem = problem_of(_Stall(), np.geomspace(4.5, 18.5, 10).round(2).tolist(), sources, 1500)
    return replace(problem, objective="waste", constraints=[f"served >= {share}"])
