"""What is known of an output where it has never varied.

Such an output is taken at its face value. Some event may still be too rare to have shown, and n
equal runs only bound its rate: with a flat prior, the rate is over p with the chance (1 − p)ⁿ⁺¹.
Nothing here depends on the output's unit.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import ROUNDING, Floats, Ints
from .constants import FEWEST_FOR_SHAPES

_TELLING_RATE = 0.01
"""Where nothing shows how large an event is, this rate of events is taken to reach the bound."""
_FEWEST_LEVELS = 3
"""With only two values, an output may be a yes or a no that has yet to change."""


class Unvaried(NamedTuple):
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

    def less_lucky(self, bound: float, margins: Floats) -> "Unvaried":
        """Without the solutions whose (k,) fitted `margins` lie on the other side of a bound.

        Of many solutions, some are spared by luck the events that their neighbours show.
        """
        if self.levels:
            return self
        is_lucky = margins * self.beyond(bound) < 0
        return self._replace(values=np.where(is_lucky, np.nan, self.values))

    def crossing(self, bound: float) -> Floats:
        """(k,): the chance that unseen events put the mean on the other side of a bound.

        On the bound any event would. A user who chose that very value expects some solution to
        have none at all, and the rule of succession says how likely that is.
        """
        gaps = abs(self.beyond(bound))
        rates = np.minimum(gaps / self.jump, 1.0) if self.jump else _TELLING_RATE
        return np.where(gaps == 0, 1 / (self.repeats + 2), (1 - rates) ** (self.counts + 1))


def unvaried_of(solutions: Ints, losses: Floats, k: int) -> Unvaried:
    """From (n,) runs."""
    counts = np.bincount(solutions, minlength=k).astype(float)
    least = np.full(k, np.inf)
    most = np.full(k, -np.inf)
    np.minimum.at(least, solutions, losses)
    np.maximum.at(most, solutions, losses)
    has_varied = (counts > 0) & (most - least > ROUNDING * abs(most))
    if has_varied.any() or counts.max() < 2:
        jump = 0.0
        if has_varied.any():  # The most run is in the race, so its events are the ones to expect.
            jump = float((most - least)[np.where(has_varied, counts, 0).argmax()])
        values = np.where(~has_varied & (counts > 1), least, np.nan)
        return Unvaried(values=values, counts=counts, repeats=counts, jump=jump, levels=0)

    levels = np.sort(least[counts > 0])
    steps = np.diff(levels)
    steps = steps[steps > ROUNDING * abs(levels[1:])]
    repeats = np.full(k, (counts - 1).clip(0).sum())
    if not len(steps):  # All solutions are alike, so the runs of any speak for all.
        return Unvaried(
            values=np.full(k, levels[0]),
            counts=np.full(k, counts.max()),
            repeats=repeats,
            jump=abs(levels[0]),
            levels=1,
        )
    return Unvaried(
        values=np.where(counts > 0, least, np.nan),
        counts=counts,
        repeats=repeats,
        jump=steps.min(),
        levels=1 + len(steps),
    )
