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
        stays = 1.0 / (1.0 + np.minimum(np.arange(customers + 1), staff) * gap / service)
        found, most = np.zeros(customers + 1), 0
        found[0] = 1.0
        for _ in range(customers):
            falling, waiting = 0.0, 0.0
            for present in range(most + 1, 0, -1):
                waiting += found[present - 1] * max(present - staff, 0)
                falling += found[present - 1]
                found[present] = falling * stays[present]
                falling *= 1.0 - stays[present]
            found[0], most = falling, most + (found[most + 1] > 1e-18)
            waits[run] += waiting * service / staff / customers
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
