"""Whether a simulator's own report of its draws can be of the θ that it was given.

A report in another unit, or a mean in place of a total, would pull every estimate the same way. Let
S be a block's sum of deviations, and V its variance under θ. Two tests hold for any distribution:

    Π (1 + S² / V) / 2  has mean 1 at most, so it is seldom large (Ville's inequality);
    Σ S / √((Σ S² + 2 Σ V) / 3)  has tails no heavier than a normal's (Delyon, 2009).

The first finds a gross error in a few blocks, and the second a slight one in many.
"""

import numpy as np

from ..core.outputs import report_names
from ..core.space import ParameterSpace
from ..errors import OutputError
from .ledger import Drawn, Runs

_PLAIN_ODDS = 1e9
_PLAIN_SCORE = 6.5
_ROUNDING = 1e-4
"""Of θ. A report may have been written with few digits."""


class Centring:
    """The evidence so far, by source."""

    def __init__(self, space: ParameterSpace) -> None:
        self._space = space
        self._sums = np.zeros((len(space.sources), 4))
        """Of S, of S², of V, and of the logarithm of the first test's factors."""

    def with_runs(self, runs: Runs, sources: list[int]) -> "Centring":
        """With further blocks' runs, for the `sources` that were reported."""
        if not sources or runs.drawn is None or runs.blocks is None:
            return self
        first_runs = np.unique(runs.blocks, return_index=True)[1]  # The others may draw the same.
        thetas = runs.thetas[first_runs]
        drawn = Drawn._make(part[first_runs] for part in runs.drawn)
        updated = Centring(self._space)
        updated._sums = self._sums.copy()
        for n in sources:
            family, columns = self._space.sources[n].family, self._space.columns[n]
            is_told = drawn.counts[:, columns.start] >= 0
            theta = thetas[is_told, columns].T
            counts = drawn.counts[is_told, columns.start].clip(1)
            sums = counts * (drawn.points[is_told, columns.start] - theta[0])
            variances = counts * family.moments(theta)[1] / family.mean_slope(theta) ** 2
            variances += (_ROUNDING * counts * theta[0]) ** 2 + 1e-300
            log_odds = np.log((1 + sums**2 / variances) / 2)
            updated._sums[n] += sums.sum(), sums @ sums, variances.sum(), log_odds.sum()
        return updated

    def off_centre(self) -> list[int]:
        """The sources whose reports are plainly wrong."""
        sums, squares, variances, log_odds = self._sums.T
        is_shifted = abs(sums) > _PLAIN_SCORE * np.sqrt((squares + 2 * variances) / 3)
        return np.flatnonzero(is_shifted | (log_odds > np.log(_PLAIN_ODDS))).tolist()

    def require(self, afterwards: str = "") -> None:
        for n in self.off_centre():
            name = self._space.sources[n].name
            total, count = report_names(name)
            side = "above" if self._sums[n, 0] > 0 else "below"
            raise OutputError(
                f"What the runs report of source {name!r} is not centred on their θ, but lies "
                f"{side} it. {total!r} must be the sum of all the values that a run drew, used or "
                f"not, in the source's own unit, and {count!r} their number. Mend those, or leave "
                f"them out.{afterwards}"
            )
