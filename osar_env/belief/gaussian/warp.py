"""Tame outliers in a corner of the box, or they would set the amplitudes and noise everywhere.

One rising function of the loss serves all solutions, so at any θ it leaves their order alone. It
is the identity around the best loss at the MAP, and logarithmic far from it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats, order_of

_OUTLYING = 30.0
"""Outliers reach this many times farther past a quartile than the other way. A plane has 3."""


class Warp(NamedTuple):
    centre: float
    scale: float

    def losses(self, losses: Floats) -> Floats:
        return np.asarray(
            self.centre + self.scale * np.arcsinh((losses - self.centre) / self.scale)
        )

    def undone(self, warped: Floats) -> tuple[Floats, Floats]:
        """The losses, and what a variance must be multiplied by."""
        turns = ((warped - self.centre) / self.scale).clip(-200, 200)
        return self.centre + self.scale * np.sinh(turns), np.cosh(turns) ** 2

    def variances(self, losses: Floats, variances: Floats) -> Floats:
        return np.asarray(variances / (1 + ((losses - self.centre) / self.scale) ** 2))


@compiled
def has_outliers(counts: Floats, losses: Floats, variances: Floats) -> bool:
    """Whether some solution's (k, C) cells hold a few losses that dwarf the rest."""
    values, noise = np.empty(counts.shape[1]), np.empty(counts.shape[1])
    for i in range(len(counts)):
        seen = 0
        for b in range(counts.shape[1]):
            values[seen], noise[seen] = losses[i, b], variances[i, b]
            seen += counts[i, b] > 0
        order, quarter = order_of(values[:seen]), (seen + 2) // 4
        least, low = values[order[0]], values[order[quarter]]
        high, most = values[order[-1 - quarter]], values[order[-1]]
        deviation = math.sqrt(noise[order_of(noise[:seen])[quarter]])
        upwards = most - low > _OUTLYING * (low - least + deviation)
        if upwards or high - least > _OUTLYING * (most - high + deviation):
            return True
    return False


def warp_around(losses: Floats, run_variances: Floats) -> Warp:
    """From each solution's loss, and the variance of a run, nearest the MAP."""
    order = np.argsort(losses)[:3]
    best = losses[order[0]]
    scale = max(losses[order[-1]] - best, np.sqrt(run_variances[order].min()), 1e-100)
    return Warp(float(best), float(scale))
