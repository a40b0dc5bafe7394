"""Staff an M/M/c queue: each server costs money, and so does each waiting customer."""

import numpy as np

from ..core.problem import Problem
from ..core.source import Source
from ..families import Exponential
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints

_WAITING_COST = 4.0
"""Per waiting customer, in servers' wages."""
_ROOM = 25
"""The most customers in the system. With a limit, even an overloaded queue has a steady state."""
_EVENTS = 400


@compiled
def _steady_state(servers: int, load: float) -> Floats:
    chances = np.ones(_ROOM + 1)
    for present in range(1, _ROOM + 1):
        chances[present] = chances[present - 1] * load / min(present, servers)
    return np.asarray(chances / chances.sum())


@compiled
def _exact_costs(servers: Ints, thetas: Floats) -> Floats:
    costs = np.empty(len(servers))
    for run, staff in enumerate(servers):
        waiting = np.maximum(np.arange(_ROOM + 1) - staff, 0)
        chances = _steady_state(staff, thetas[run, 1] / thetas[run, 0])
        costs[run] = staff + _WAITING_COST * (chances * waiting).sum()
    return costs


@compiled
def _simulated_costs(servers: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
    """One shift of `_EVENTS` / 2 mean gaps. It starts in the steady state, so it has no bias."""
    costs = np.empty(len(servers))
    for run, staff in enumerate(servers):
        gap, service = thetas[run, 0], thetas[run, 1]
        present = np.searchsorted(_steady_state(staff, service / gap).cumsum()[:-1], rng.random())
        shift = remaining = _EVENTS / 2 * gap
        waited = 0.0
        while remaining > 0:
            arrivals = 1.0 / gap if present < _ROOM else 0.0
            rate = arrivals + min(present, staff) / service
            pause = rng.standard_exponential() / rate
            waited += max(present - staff, 0) * min(pause, remaining)
            remaining -= pause
            present += 1 if rng.random() * rate < arrivals else -1
        costs[run] = staff + _WAITING_COST * waited / shift
    return costs


def _simulate(servers: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
    return _simulated_costs(servers, thetas, rng)


def _mean(servers: Ints, thetas: Floats) -> Floats:
    return _exact_costs(servers, thetas)


def queue() -> Problem:
    """Choose the number of servers with the least cost per unit of time."""
    return Problem(
        solutions=range(4, 10),
        sources=[
            Source("arrivals", Exponential(), bounds=(0.75, 1.5), truth=1.0),
            Source("service", Exponential(), bounds=(2.5, 5.0), truth=3.4, cost=2),
        ],
        simulate=_simulate,
        mean=_mean,
        batched=True,
        budget=1500,
        design_size=25,
    )
