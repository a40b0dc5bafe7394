"""The share τ of the scatter between blocks that each term in θ causes.

A run that meets n observations of a source, of which the data hold m, has the odds n / m that its
scatter is θ's. n may be one or a million, so it has a wide prior, and each τ has one about that.
Both are summed out on a grid. Until the runs can tell, τ is therefore neither small nor large.
"""

import numpy as np

from ...support.numeric import Floats
from .constants import TUNED

_LOG_SHARES = np.linspace(-16.0, 1.0, 35)
_SHARES = np.exp(_LOG_SHARES)
_LOG_WORTHS = np.linspace(-2.0, 14.0, 17)


def _spread(offsets: Floats) -> Floats:
    """Student's t with four degrees of freedom, as probabilities along the last axis."""
    density = (1 + offsets**2 / 4) ** -2.5
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


class SharePrior:
    def __init__(self, odds: Floats, others: Floats) -> None:
        """`odds` is each term's variance over the noise's, if a run meets one observation. Terms
        that are not θ's follow, and `others` is their median shares.
        """
        odds = np.exp(_LOG_WORTHS)[:, None] * odds
        centres = np.log(odds / (1 + odds.sum(axis=1, keepdims=True)))
        centres = np.hstack([centres, np.tile(np.log(others), (len(centres), 1))])
        self._worths = _spread((_LOG_WORTHS - np.log(TUNED.run_worth)) / TUNED.worth_spread)
        self._shares = _spread((_LOG_SHARES - centres[..., None]) / TUNED.share_spread)
        """(worths, F, shares)."""

    def shares(self, information: Floats, pull: Floats) -> Floats:
        """(F,): the square of √τ's posterior mean, if the runs give each of a term's coefficients c
        the log-likelihood pull · c − information · c² / 2. Both are (F, M).
        """
        growth = 1 + information[..., None] * _SHARES
        logs = (pull[..., None] ** 2 * _SHARES / growth - np.log(growth)).sum(axis=1) / 2
        joint = self._shares * np.exp(logs - logs.max(axis=1, keepdims=True))
        evidence = joint.sum(axis=2)
        logs = np.log(self._worths) + np.log(evidence).sum(axis=1)
        worths = np.exp(logs - logs.max())
        return np.asarray((worths / worths.sum() @ (joint @ _SHARES**0.5 / evidence)) ** 2)
