"""Tame a wild corner of the box, which would otherwise set the amplitudes and the noise everywhere.

One rising function of the loss serves all solutions, so at any θ it leaves their order alone. It
is the identity around the best loss at the MAP, and logarithmic far from it.
"""

from typing import NamedTuple

import numpy as np

from ...numeric import Floats, compiled

_WILD = 30.0
"""Wild losses reach this many times farther past a quartile than the other way. A plane has 3."""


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
def is_wild(counts: Floats, losses: Floats, variances: Floats) -> bool:
    """Whether some solution's (k, C) cells hold a few losses that dwarf the rest."""
    for i in range(len(counts)):
        seen = counts[i] > 0
        values, noise = np.sort(losses[i][seen]), np.sort(variances[i][seen])
        quarter = (len(values) + 2) // 4
        low, high, deviation = values[quarter], values[-1 - quarter], np.sqrt(noise[quarter])
        upwards = values[-1] - low > _WILD * (low - values[0] + deviation)
        if upwards or high - values[0] > _WILD * (values[-1] - high + deviation):
            return True
    return False


def warp_around(losses: Floats, run_variances: Floats) -> Warp:
    """From each solution's loss, and the variance of a run, nearest the MAP."""
    order = np.argsort(losses)[:3]
    best = losses[order[0]]
    scale = max(losses[order[-1]] - best, np.sqrt(run_variances[order].min()), 1e-100)
    return Warp(float(best), float(scale))
