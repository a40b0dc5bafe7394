"""The share τ of the scatter between blocks that each term in θ causes.

A run that meets n observations of a source, of which the data hold m, has the odds n / m that its
scatter is θ's. n may be one or a million, so it has a wide prior, and each τ has one about that.
Both are summed out on a grid. Until the runs can tell, τ is therefore neither small nor large.

    log n ~ t₄(log 10, 2.3),    log τ[f] ~ t₄(log(n · odds[f] / (1 + n · Σ odds)), 1)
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
        by_worth = np.exp(_LOG_WORTHS)[:, None] * odds
        of_theta = np.log(by_worth / (1 + by_worth.sum(axis=1, keepdims=True)))
        centres = np.hstack([of_theta, np.tile(np.log(others), (len(_LOG_WORTHS), 1))])
        self._worths = _spread((_LOG_WORTHS - np.log(TUNED.run_worth)) / TUNED.worth_spread)
        """(worths,): the prior of n."""
        self._shares = _spread(_LOG_SHARES - centres[..., None])
        """(worths, F, shares): that of each τ, given n."""

    def shares(self, information: Floats, pull: Floats) -> Floats:
        """(F,): the square of √τ's posterior mean, if the runs give each of a term's coefficients c
        the log-likelihood pull · c − information · c² / 2. Both are (F, M).
        """
        growth = 1 + information[..., None] * _SHARES
        log_likelihoods = (pull[..., None] ** 2 * _SHARES / growth - np.log(growth)).sum(axis=1) / 2
        likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True))
        joint = self._shares * likelihoods
        evidence = joint.sum(axis=2)
        mean_roots = joint @ _SHARES**0.5 / evidence
        log_worths = np.log(self._worths) + np.log(evidence).sum(axis=1)
        worths = np.exp(log_worths - log_worths.max())
        return np.asarray((worths / worths.sum() @ mean_roots) ** 2)
