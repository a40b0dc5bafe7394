"""Losses on the model's scale, where an overloaded solution does not dwarf the good ones."""

from typing import Any, NamedTuple

import numpy as np

from ...support.numeric import ROUNDING, Flags, Floats, Ints
from .constants import TUNED

_OUT_OF_THE_RACE = 30.0
"""A mean this many of a run's deviations above the least is plainly worse."""


class Tallies(NamedTuple):
    """Each is (k,), by the runs' weights. A variance is NaN without two runs."""

    counts: Floats
    means: Floats
    variances: Floats


def tallies_of(solutions: Ints, losses: Floats, weights: Floats, k: int) -> Tallies:
    counts = np.asarray(np.bincount(solutions, weights, k), dtype=float)
    shares = weights / counts[solutions]
    # Offsets from one of its own runs keep a solution's digits, however large another's losses are.
    anchors = np.full(k, losses[0])
    anchors[solutions] = losses
    means = anchors + np.bincount(solutions, shares * (losses - anchors[solutions]), k)
    squares = np.bincount(solutions, shares * (losses - means[solutions]) ** 2, k)
    free = np.bincount(solutions, shares * (1 - shares), k)
    return Tallies(counts, means, squares / np.where(free > 0.05, free, np.nan))


class Scale(NamedTuple):
    """A mean loss becomes x = (loss − origin) / unit within ±1, and ±(1 + log |x|) beyond."""

    origin: float
    """The least mean, or a constraint's bound."""
    unit: float
    top: float
    """The farthest scaled mean that any runs have shown."""
    is_bounded: bool = False
    """Whether the means are compared with a constraint's bound, and not with each other."""

    def scaled(self, losses: Any) -> Floats:
        ratios = (losses - self.origin) / self.unit
        return np.asarray(
            np.clip(ratios, -1, 1) + np.sign(ratios) * np.log(np.maximum(abs(ratios), 1))
        )

    def losses(self, levels: Any) -> Floats:
        beyond = np.expm1(np.clip(abs(levels) - 1.0, 0.0, self.top))
        return np.asarray(
            self.origin + self.unit * (np.clip(levels, -1, 1) + np.sign(levels) * beyond)
        )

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
    return float(max(min(gaps[last], edge_of_race), noise, gaps[0]) or least_gap)


def scale_of(tallies: Tallies, bound: float | None, eligible: Flags | None = None) -> Scale:
    """Its unit suits the solutions that are in the race, however far off the others lie.

    The race is about a constraint's `bound`, or else the least mean of the (k,) `eligible` ones.
    """
    means, variances = (values[tallies.counts > 0] for values in tallies[1:])
    leading = means if eligible is None else tallies.means[eligible]
    origin = float(leading.min()) if bound is None else bound
    gaps = abs(means - origin)
    order = gaps.argsort()
    spread = max(_race_spread(gaps[order], variances[order]), ROUNDING * abs(origin))
    unit = TUNED.straight_range * spread or 1.0
    top = float(Scale(0.0, unit, 0.0).scaled(gaps.max()))
    return Scale(origin, unit, max(top, 1.0), bound is not None)
