"""Nyström's losses at many values of θ, a strip at a time so that all stays in the cache."""

from typing import Any

import numpy as np

from ...support.fast.bundle import Bundle
from ...support.fast.compiling import compiled
from ...support.fast.functions import exp
from ...support.numeric import Floats
from .basis import lift
from .regression import Group, total_rank

STRIP = 128
"""Values of θ at a time."""


class Kept:
    """One regression's correlations with one set of points. Only the MAP's ever change."""

    _strips: Floats | None = None

    def strips_for(self, groups: Bundle[Group], rows: Floats) -> tuple[Floats, bool]:
        """The room, and whether an earlier prediction has filled it."""
        if self._strips is not None:
            return self._strips, True
        per_strip = sum(len(group.basis.pivots) + 1 for group in groups)
        self._strips = np.zeros((per_strip * -(-rows.shape[1] // STRIP), STRIP))
        return self._strips, False


@compiled
def _correlate(exponents: Floats, lifted: Floats, correlations: Floats) -> None:
    flat = np.dot(exponents, lifted, correlations).ravel()
    for place in range(len(flat)):
        flat[place] = exp(flat[place])


@compiled
def predict(
    groups: Any,
    borders: Any,
    points: tuple[Floats, Floats, Floats],
    kept: Floats,
    known: bool,
    averaging: bool,
    losses: Floats,
) -> Floats:
    """Write the (k, n) `losses`, and return the average features if they are wanted.

    `points` holds (P, n) values of θ, and the box's lower corner and widths. `kept` may be empty.
    """
    rows, lower, widths = points
    size, features = rows.shape[1], np.zeros(total_rank(groups) if averaging else 0)
    lifted, first, used = np.zeros((len(rows) + 2, STRIP)), 0, 0
    for n, group in enumerate(groups):
        border, rank = borders[n], group.weights.shape[1]
        correlations, sums = np.zeros((rank + 1, STRIP)), np.zeros((len(group.members), STRIP))
        totals, stale = np.zeros(rank), rank if known else 0
        for start in range(0, size, STRIP):
            if len(kept):
                correlations, used = kept[used : used + rank + 1], used + rank + 1
            lift(rows, start, lower, widths, lifted)
            _correlate(border.exponents[stale:], lifted, correlations[stale:])
            np.dot(border.coefficients, correlations, sums)
            width = min(size - start, STRIP)
            for g, i in enumerate(group.members):
                target, constant = losses[i, start:], group.constants[g]
                for b in range(width):
                    target[b] = constant + sums[g, b]
            for a in range(rank if averaging else 0):
                total = 0.0
                for b in range(width):
                    total += correlations[a, b]
                totals[a] += total / size
        if averaging:
            np.dot(group.basis.inverse, totals, features[first : first + rank])
        first += rank
    return features
