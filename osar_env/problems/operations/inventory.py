"""Choose a reorder point. Demand is Poisson, unmet demand is lost, and a delivery may fail.

Each evening, a shop at or below its reorder point orders up to that point plus a batch. The order
arrives overnight unless the supplier fails, and is then placed again the next evening.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.problem import Problem
from ...families import Bernoulli, Poisson
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .parts import SOLUTIONS, drawn_source, fill_poisson, log_uniform, problem_of

DAYS = 30


class Prices(NamedTuple):
    batch: int
    holding: float
    lost_sale: float
    delivery: float


@compiled
def simulated_costs(points: Ints, thetas: Floats, terms: Prices, uniforms: Floats) -> Floats:
    costs = np.zeros(len(points))
    demands = np.empty(DAYS, dtype=np.int64)
    for run, point in enumerate(points):
        stock = point + terms.batch
        fill_poisson(thetas[run, 0], uniforms[run, :, 0], demands)
        for day, demand in enumerate(demands):
            lost, stock = max(demand - stock, 0), max(stock - demand, 0)
            costs[run] += terms.holding * stock + terms.lost_sale * lost
            if stock <= point and uniforms[run, day, 1] >= thetas[run, 1]:
                stock, costs[run] = point + terms.batch, costs[run] + terms.delivery
    return costs / DAYS


@compiled
def exact_costs(points: Ints, thetas: Floats, terms: Prices) -> Floats:
    """From the distribution of the morning's stock, day by day."""
    costs = np.zeros(len(points))
    for run, point in enumerate(points):
        demand, failure, full = thetas[run, 0], thetas[run, 1], point + terms.batch
        chances = np.full(full + 1, math.exp(-demand))
        for count in range(1, full + 1):
            chances[count] = chances[count - 1] * demand / count
        morning, evening = np.zeros(full + 1), np.zeros(full + 1)
        morning[full] = 1.0
        for _ in range(DAYS):
            before = held = left = low = 0.0
            for stock in range(1, full + 1):
                chance, higher = 0.0, morning[stock:]
                for sold in range(len(higher)):
                    chance += higher[sold] * chances[sold]
                evening[stock], left = chance, left + chance
                before, held = before + morning[stock] * stock, held + chance * stock
            evening[0] = 1.0 - left
            for stock in range(point + 1):
                low, evening[stock] = low + evening[stock], evening[stock] * failure
            evening[full] += (1.0 - failure) * low
            costs[run] += terms.holding * held + terms.lost_sale * (demand - before + held)
            costs[run] += terms.delivery * (1.0 - failure) * low
            morning, evening = evening, morning
    return costs / DAYS


@dataclass(frozen=True)
class Shop:
    terms: Prices

    def simulate(self, points: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        return simulated_costs(points, thetas, self.terms, rng.random((len(points), DAYS, 2)))

    def mean(self, points: Ints, thetas: Floats) -> Floats:
        return exact_costs(points, thetas, self.terms)


def draw(rng: np.random.Generator) -> Problem:
    demand = log_uniform(rng, 3.0, 8.0)
    sources = [
        drawn_source("demand", Poisson(), demand / 2, demand * 2, rng, price=6.0),
        drawn_source("failed deliveries", Bernoulli(), 0.02, 0.5, rng, price=4.0),
    ]
    holding, step = 3.0 / demand, round(0.6 * demand)
    terms = Prices(
        batch=round(demand * rng.uniform(1.0, 2.5)),
        holding=holding,
        lost_sale=holding * log_uniform(rng, 10.0, 60.0),
        delivery=rng.uniform(1.0, 4.0),
    )
    return problem_of(Shop(terms), range(step, step * (SOLUTIONS + 1), step), sources)
