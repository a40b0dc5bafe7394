"""Staff a desk that opens empty and has no limit on its line, so too few servers overload it."""

from dataclasses import dataclass

import numpy as np

from ...core.problem import Problem
from ...families import Exponential
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .parts import SOLUTIONS, drawn_source, log_uniform, problem_of

_CUSTOMERS = 200


@compiled
def simulated_waits(servers: Ints, thetas: Floats, exponentials: Floats) -> Floats:
    waits, customers = np.zeros(len(servers)), exponentials.shape[1]
    free = np.empty(servers.max() + 1)  # When each server is, in rising order, and then never.
    for run, staff in enumerate(servers):
        free[:staff], free[staff], clock = 0.0, np.inf, 0.0
        for customer in range(customers):
            clock += thetas[run, 0] * exponentials[run, customer, 0]
            start = max(clock, free[0])
            end = start + thetas[run, 1] * exponentials[run, customer, 1]
            for place in range(staff):  # The first leaves the order, and `end` joins it.
                free[place] = min(max(end, free[place]), free[place + 1])
            waits[run] += (start - clock) / customers
    return waits


@compiled
def exact_waits(servers: Ints, thetas: Floats, customers: int) -> Floats:
    """From the distribution of the number that each customer finds, one arrival at a time."""
    waits = np.zeros(len(servers))
    for run, staff in enumerate(servers):
        gap, service = thetas[run, 0], thetas[run, 1]
        # With so many present, the chance that the next event is an arrival and not a departure.
        stays = np.empty(customers + 2)
        for present in range(len(stays)):
            stays[present] = 1.0 / (1.0 + min(present, staff) * gap / service)
        found = np.zeros(customers + 1)
        found[0] = 1.0
        most = 0
        ahead = 0.0
        for _ in range(customers):
            passing = 0.0  # The chance that the number passes this value before the next arrival.
            for present in range(most + 1, 0, -1):
                before = found[np.uint64(present - 1)]
                ahead += before * max(present - staff, 0)
                passing = before + passing * (1.0 - stays[np.uint64(present + 1)])
                found[np.uint64(present)] = passing * stays[np.uint64(present)]
            found[0] = passing * (1.0 - stays[1])
            if found[most + 1] > 1e-18:
                most += 1
        waits[run] = ahead * service / staff / customers
    return waits


@dataclass(frozen=True)
class Desk:
    waiting_cost: float

    def simulate(self, servers: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        exponentials = rng.standard_exponential((len(servers), _CUSTOMERS, 2))
        return servers + self.waiting_cost * simulated_waits(servers, thetas, exponentials)

    def mean(self, servers: Ints, thetas: Floats) -> Floats:
        return servers + self.waiting_cost * exact_waits(servers, thetas, _CUSTOMERS)


def draw(rng: np.random.Generator) -> Problem:
    gap, fewest = log_uniform(rng, 0.1, 100.0), int(rng.integers(2, 7))
    service = gap * (0.7 * fewest + 1.0)
    sources = [
        drawn_source("arrivals", Exponential(), gap / 1.6, gap * 1.6, rng),
        drawn_source("service", Exponential(), service / 1.7, service * 1.7, rng),
    ]
    desk = Desk(log_uniform(rng, 1.0, 8.0) / gap)
    return problem_of(desk, range(fewest, fewest + SOLUTIONS), sources)
