"""Rare events: values that stand far out from a solution's others."""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints

_ROUNDING_OF_DIFFERENCES = 1e-6
_STANDS_OUT = 10.0


class Events(NamedTuple):
    """(k,) each: how far some values stray from their median, at most and as a rule."""

    largest: Floats
    usual: Floats

    @property
    def sizes(self) -> Floats:
        """0 unless the largest stands far out, as a rare event does."""
        return np.where(self.largest > _STANDS_OUT * self.usual, self.largest, 0.0)


def events_of(solutions: Ints, values: Floats, k: int) -> Events:
    """From (n,) runs. `values` is NaN for a run to leave out."""
    is_kept = ~np.isnan(values)
    solutions, values = solutions[is_kept], values[is_kept]
    counts = np.bincount(solutions, minlength=k)
    is_run = counts > 0
    # Sorted by solution and then by value, each solution's median and maximum have these places.
    lasts = (counts.cumsum() - 1)[is_run]
    middles = lasts - counts[is_run] // 2

    medians, largest, usual = np.zeros((3, k))
    medians[is_run] = values[np.lexsort((values, solutions))][middles]
    offsets = abs(values - medians[solutions])
    offsets = offsets[np.lexsort((offsets, solutions))]
    largest[is_run] = offsets[lasts]
    usual[is_run] = offsets[middles]
    has_varied = largest > _ROUNDING_OF_DIFFERENCES * abs(medians)
    return Events(np.where(has_varied, largest, 0.0), np.where(counts > 2, usual, largest))
