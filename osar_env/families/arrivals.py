"""Arrivals whose rate follows the clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, require_count, require_positive
from ..support.numeric import Flags, Floats
from .base import RawFamily, Terms
from .counts import NegativeBinomial, Poisson
from .draws import Draws

PERIOD = "rate in period "
"""How the name of each period's parameter begins."""
MOST_PERIODS = 672
_STEADY = 1e-12
_PLAIN_SCATTER = 1.5


@dataclass(frozen=True)
class Arrivals(RawFamily):
    """A rate for each period of a cycle, such as the hours of a day or of a week.

    An observation is one cycle's counts, and `draw()` gives one cycle's arrival times. The
    parameters are each period's mean count, and then the `variation`: the variance of a factor,
    of mean 1, that makes a whole cycle busy or quiet. Given that factor, arrivals are Poisson.

    Args:
        periods: How many a cycle has.
        width: Of one period, in the simulator's unit of time.
    """

    periods: int = 24
    width: float = 60

    requirement = Poisson.requirement

    def __post_init__(self) -> None:
        require_count("Arrivals' periods", self.periods, least=2)
        if self.periods > MOST_PERIODS:
            raise InputError(f"Arrivals has at most {MOST_PERIODS} periods, not {self.periods:,}.")
        require_positive("Arrivals' width", self.width)

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        names = [f"{PERIOD}{period}" for period in range(self.periods)]
        return dict.fromkeys([*names, "variation"], (0.0, np.inf))

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        variation = max(theta[-1], _STEADY)
        factors = rng.gamma(1 / variation, variation, size)
        return np.asarray(rng.poisson(factors[..., None] * np.asarray(theta[:-1])), dtype=float)

    def times_of(self, cycle: Floats, rng: np.random.Generator) -> Floats:
        """The arrival times of a cycle with these counts, in order, counted from its start."""
        periods = np.arange(self.periods).repeat(cycle.astype(int))
        return np.sort(self.width * (periods + rng.random(len(periods))))

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """Of the rates. The variation is left out."""
        return np.asarray(draws.totals(draws.values).T - draws.counts * theta[:-1])

    def statistics(self, values: Floats) -> Terms:
        return values.sum(axis=1), np.zeros(len(values))

    def possible(self, values: Floats) -> Flags:
        return Poisson().possible(values)

    def rough_fit(self, values: Floats) -> Floats:
        return np.append(values.mean(axis=0), NegativeBinomial().rough_fit(values.sum(axis=1))[1])


def scatter(cycles: Floats, chance: float = 1e-3) -> str | None:
    """Whether the cycles' shapes differ plainly more than chance allows, by Pearson's test."""
    from scipy.special import chdtrc

    cycles = cycles[cycles.any(axis=1)]
    expected = np.outer(cycles.sum(axis=1), cycles.sum(axis=0)) / max(cycles.sum(), 1)
    busy = (cycles.sum(axis=0) >= len(cycles)) & cycles.any(axis=0)
    if (freedom := max(len(cycles) - 1, 0) * (int(busy.sum()) - 1)) < 1:
        return None
    statistic = float(((cycles - expected)[:, busy] ** 2 / expected[:, busy]).sum())
    if statistic < _PLAIN_SCATTER * freedom or chdtrc(freedom, statistic) > chance:
        return None
    return (
        f"the cycles differ in shape, with {statistic / freedom:.1f} times the variance that "
        "Arrivals allows, so the confidence may be too high. If weekends differ, make the cycle a "
        "week; if people come in groups, count the groups."
    )
