"""Losses on the model's scale, where an overloaded solution does not dwarf the good ones.

x = (loss − origin) / unit,    scaled = x within ±1, and ±(1 + log |x|) beyond
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.numeric import ROUNDING, Flags, Floats, Ints
from .constants import TUNED

_OUT_OF_THE_RACE = 30.0
"""A mean this many of a run's deviations above the least is plainly worse."""


class Moments(NamedTuple):
    """Each is (k,), by the runs' weights. A variance is NaN without two runs."""

    counts: Floats
    means: Floats
    variances: Floats


def moments_of(solutions: Ints, losses: Floats, weights: Floats, k: int) -> Moments:
    """From (n,) runs."""
    counts = np.asarray(np.bincount(solutions, weights, k), dtype=float)
    shares = weights / counts[solutions]
    # Offsets from one of its own runs keep a solution's digits, however large another's losses are.
    anchors = np.full(k, losses[0])
    anchors[solutions] = losses
    means = anchors + np.bincount(solutions, shares * (losses - anchors[solutions]), k)
    squares = np.bincount(solutions, shares * (losses - means[solutions]) ** 2, k)
    bessel = np.bincount(solutions, shares * (1 - shares), k)  # (n − 1) / n, with equal weights.
    return Moments(counts, means, squares / np.where(bessel > 0.05, bessel, np.nan))


class Scale(NamedTuple):
    origin: float
    """The least mean, or a constraint's bound."""
    unit: float
    top: float
    """The farthest scaled mean that any runs have shown."""
    is_bounded: bool = False
    """Whether the means are compared with a constraint's bound, and not with each other."""

    def scaled(self, losses: Any) -> Floats:
        ratios = (losses - self.origin) / self.unit
        beyond = np.log(np.maximum(abs(ratios), 1))
        return np.asarray(np.clip(ratios, -1, 1) + np.sign(ratios) * beyond)

    def losses(self, levels: Any) -> Floats:
        """The inverse of `scaled`, but no further out than the `top`."""
        beyond = np.expm1(np.clip(abs(levels) - 1.0, 0.0, self.top))
        ratios = np.clip(levels, -1, 1) + np.sign(levels) * beyond
        return np.asarray(self.origin + self.unit * ratios)

    def stretch(self, levels: Any) -> Floats:
        """The loss that one unit stands for about these levels.

        For the objective it is the chord from the origin, so that compressing a solution's runs
        does not make it any surer that the solution is bad. That inflates the noise which solutions
        share. It cancels in their gaps but not against a bound, so a constraint takes the tangent.
        """
        levels = np.clip(abs(levels), 1.0, 1.0 + self.top)
        return np.asarray(self.unit * np.exp(levels - 1.0) / (1.0 if self.is_bounded else levels))


def _race_spread(gaps: Floats, variances: Floats) -> float:
    """How far apart the √k leading solutions lie, or their noise if that is more.

    `gaps` are the means' distances from the origin, in rising order, with their runs' `variances`.
    """
    last = int((len(gaps) - 1) ** 0.5)
    deviations = np.sqrt(np.sort(variances[~np.isnan(variances)][: last + 1]))
    noise = deviations[len(deviations) // 2] if len(deviations) else 0.0
    least_gap = gaps[gaps > 0][0] if gaps.any() else 0.0
    # Some rivals may never vary, so the noisiest of them says who is in the race.
    edge_of_race = _OUT_OF_THE_RACE * max(deviations.max(initial=0.0), least_gap)
    spread = max(min(gaps[last], edge_of_race), noise, gaps[0])
    return float(spread or least_gap)


def scale_of(moments: Moments, bound: float | None, eligible: Flags | None = None) -> Scale:
    """Its unit suits the solutions that are in the race, however far off the others lie.

    The race is about a constraint's `bound`, or else the least mean of the (k,) `eligible` ones.
    """
    is_run = moments.counts > 0
    origin = bound
    if origin is None:
        origin = float(moments.means[is_run if eligible is None else eligible].min())
    gaps = abs(moments.means[is_run] - origin)
    order = gaps.argsort()
    spread = _race_spread(gaps[order], moments.variances[is_run][order])
    unit = TUNED.straight_range * max(spread, ROUNDING * abs(origin)) or 1.0
    top = float(Scale(origin=0.0, unit=unit, top=0.0).scaled(gaps.max()))
    return Scale(origin, unit, max(top, 1.0), is_bounded=bound is not None)
