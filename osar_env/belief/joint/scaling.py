"""Losses on the model's scale, where an overloaded solution does not dwarf the good ones."""

from typing import Any, NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints
from .constants import CHOSEN


class Tallies(NamedTuple):
    """Each is (k,), by the runs' weights. A variance is NaN without two runs."""

    counts: Floats
    means: Floats
    variances: Floats


def tallies_of(solutions: Ints, losses: Floats, weights: Floats, k: int) -> Tallies:
    counts = np.asarray(np.bincount(solutions, weights, k), dtype=float)
    shares = weights / counts[solutions]
    means = losses[0] + np.bincount(solutions, shares * (losses - losses[0]), k)
    squares = np.bincount(solutions, shares * (losses - means[solutions]) ** 2, k)
    free = np.bincount(solutions, shares * (1 - shares), k)
    return Tallies(counts, means, squares / np.where(free > 0.05, free, np.nan))


class Scale(NamedTuple):
    """A mean loss becomes x = (loss − origin) / unit up to 1, and 1 + log x beyond."""

    origin: float
    unit: float
    top: float
    """The highest scaled mean that any runs have shown."""
    is_bounded: bool = False
    """Whether the means are compared with a constraint's bound, and not with each other."""

    def scaled(self, losses: Any) -> Floats:
        ratios = (losses - self.origin) / self.unit
        return np.asarray(np.minimum(ratios, 1.0) + np.log(np.maximum(ratios, 1.0)))

    def losses(self, levels: Any) -> Floats:
        ratios = np.minimum(levels - 1.0, 0.0) + np.exp(np.clip(levels - 1.0, 0.0, self.top))
        return np.asarray(self.origin + self.unit * ratios)

    def stretch(self, levels: Any) -> Floats:
        """The loss that one unit stands for about these levels.

        For the objective it is the chord from the origin, so that compressing a solution's runs
        does not make it any surer that the solution is bad. That inflates the noise which solutions
        share. It cancels in their gaps but not against a bound, so a constraint takes the tangent.
        """
        levels = np.clip(levels, 1.0, 1.0 + self.top)
        return np.asarray(self.unit * np.exp(levels - 1.0) / (1.0 if self.is_bounded else levels))


def scale_of(tallies: Tallies, bound: float) -> Scale:
    """Its unit covers the best √k solutions, and their noise."""
    run = tallies.counts.nonzero()[0]
    ranked = run[tallies.means[run].argsort()]
    means, few = tallies.means[ranked], int((len(ranked) - 1) ** 0.5)
    variances = tallies.variances[ranked]
    variances = np.sort(variances[variances >= 0][: few + 1])
    noise = variances[len(variances) // 2] ** 0.5 if len(variances) else 0.0
    spread = max(means[few] - means[0], noise) or means[-1] - means[0]
    unit = CHOSEN.straight_range * max(spread, 1e-12 * abs(means[0])) or 1.0
    unit = max(unit, bound - means[0])
    top = float(Scale(means[0], unit, 0.0).scaled(means[-1]))
    return Scale(means[0], unit, top, bound > -np.inf)
