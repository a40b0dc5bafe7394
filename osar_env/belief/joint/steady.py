"""Rare events, and what is known of an output where it has never varied.

Such an output is taken at its face value. Some event may still be too rare to have shown, and n
equal runs only bound its rate: with a flat prior, the rate is over p with the chance (1 − p)ⁿ⁺¹.
Nothing here depends on the output's unit.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import ROUNDING, Floats, Ints
from .constants import FEWEST_FOR_SHAPES

_ROUNDING_OF_DIFFERENCES = 1e-6
_STANDS_OUT = 10.0
_TELLING_RATE = 0.01
"""Where nothing shows how large an event is, this rate of events is taken to reach the bound."""
_FEWEST_LEVELS = 3
"""With only two values, an output may be a yes or a no that has yet to change."""


class Steady(NamedTuple):
    """Of one output at k solutions."""

    values: Floats
    """(k,): NaN where it has varied, or has not been repeated."""
    counts: Floats
    """(k,): the runs that gave that value."""
    repeats: Floats
    """(k,): the runs that speak against any event. Until one is seen, all solutions' runs do."""
    jump: float
    """The likely size of an event, or 0 if nothing shows it."""
    levels: int
    """How many values it takes over the solutions, if it has varied at none. Otherwise 0."""

    @property
    def is_computed(self) -> bool:
        """Whether it seems to follow from the solution alone, as a payroll does."""
        return self.levels >= _FEWEST_LEVELS and self.counts.max() >= FEWEST_FOR_SHAPES

    def beyond(self, bound: float) -> Floats:
        """(k,): how far each value lies above a bound. It is 0 for one that is on it."""
        gaps = self.values - bound
        return np.where(abs(gaps) <= ROUNDING * abs(bound), 0.0, gaps)

    def crossing(self, bound: float) -> Floats:
        """(k,): the chance that unseen events put the mean on the other side of a bound.

        On the bound any event would. A user who chose that very value expects some solution to
        have none at all, and the rule of succession says how likely that is.
        """
        gaps = abs(self.beyond(bound))
        rates = np.minimum(gaps / self.jump, 1.0) if self.jump else _TELLING_RATE + 0 * gaps
        return np.where(gaps == 0, 1 / (self.repeats + 2), (1 - rates) ** (self.counts + 1))


def steady_of(solutions: Ints, losses: Floats, k: int) -> Steady:
    """From each run's solution and loss."""
    counts = np.bincount(solutions, minlength=k).astype(float)
    least, most = np.full(k, np.inf), np.full(k, -np.inf)
    np.minimum.at(least, solutions, losses)
    np.maximum.at(most, solutions, losses)
    varied = (counts > 0) & (most - least > ROUNDING * abs(most))
    if varied.any() or counts.max() < 2:
        values = np.where(~varied & (counts > 1), least, np.nan)
        # The solution that is run most is in the race, so its events are the ones to expect.
        jump = (most - least)[(counts * varied).argmax()] if varied.any() else 0.0
        return Steady(values, counts, counts, float(jump), 0)
    levels = np.sort(least[counts > 0])
    steps = np.diff(levels)[np.diff(levels) > ROUNDING * abs(levels[1:])]
    repeats = np.full(k, (counts - 1).clip(0).sum())
    if not len(steps):  # All solutions are alike, so the runs of any speak for all.
        return Steady(np.full(k, levels[0]), np.full(k, counts.max()), repeats, abs(levels[0]), 1)
    return Steady(np.where(counts > 0, least, np.nan), counts, repeats, steps.min(), 1 + len(steps))


class Events(NamedTuple):
    """(k,) each: how far some values stray from their median, at most and as a rule."""

    largest: Floats
    usual: Floats

    @property
    def sizes(self) -> Floats:
        """0 unless the largest stands far out, as a rare event does."""
        return np.where(self.largest > _STANDS_OUT * self.usual, self.largest, 0.0)


def events_of(solutions: Ints, values: Floats, k: int) -> Events:
    """`values` is NaN for a run to leave out."""
    solutions, values = solutions[~np.isnan(values)], values[~np.isnan(values)]
    counts, (medians, largest, usual) = np.bincount(solutions, minlength=k), np.zeros((3, k))
    ends, run = counts.cumsum(), counts > 0
    middles = (ends - counts // 2 - 1)[run]
    medians[run] = values[np.lexsort((values, solutions))][middles]
    offsets = abs(values - medians[solutions])
    offsets = offsets[np.lexsort((offsets, solutions))]
    largest[run], usual[run] = offsets[ends[run] - 1], offsets[middles]
    varied = largest > _ROUNDING_OF_DIFFERENCES * abs(medians)
    return Events(largest * varied, np.where(counts > 2, usual, largest))
