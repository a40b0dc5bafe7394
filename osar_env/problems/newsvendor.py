"""A newsvendor with normal demand of unknown mean and variance, and stock that spoils."""

import numpy as np

from ..core.problem import Problem
from ..core.source import Source
from ..families import Bernoulli, Normal
from ..support.numeric import Floats, Ints

_PRICE, _UNIT_COST = 5.0, 2.0
_DAYS = 10


def _simulate(orders: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
    """The mean daily profit over ten days. Each unit spoils independently before it is sold."""
    mean, variance, spoiling = thetas.T
    demand = rng.normal(mean, np.sqrt(variance), (_DAYS, len(orders))).clip(0)
    fresh = rng.binomial(orders, 1 - spoiling, (_DAYS, len(orders)))
    return np.asarray(_PRICE * np.minimum(demand, fresh).mean(axis=0) - _UNIT_COST * orders)


def _mean(orders: Ints, thetas: Floats) -> Floats:
    from scipy.special import gammaln, ndtr

    mean, variance, spoiling = thetas.T
    deviation = np.sqrt(variance)

    def demand_above(level: int) -> Floats:
        z = (mean - level) / deviation
        return np.asarray(deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)))

    sales = demand_above(0)
    for fresh in range(orders.max() + 1):
        spoilt = orders - fresh
        log_chance = gammaln(orders + 1) - gammaln(fresh + 1) - gammaln(spoilt + 1)
        log_chance += fresh * np.log1p(-spoiling) + spoilt * np.log(spoiling)
        sales -= np.exp(log_chance) * demand_above(fresh)
    return np.asarray(_PRICE * sales - _UNIT_COST * orders)


def newsvendor() -> Problem:
    """Choose the order quantity with the largest expected profit."""
    return Problem(
        solutions=range(40, 81, 8),
        sources=[
            Source("demand", Normal(), bounds=[(35, 65), (25, 400)], truth=(49, 144), cost=2),
            Source("spoilage", Bernoulli(), bounds=(0.02, 0.3), truth=0.12, cost=0.5),
        ],
        simulate=_simulate,
        mean=_mean,
        batched=True,
        maximize=True,
        budget=1200,
        design_size=30,
    )
