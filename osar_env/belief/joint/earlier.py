"""Runs that a study was given, and did not ask for.

They may come from another version of the model, and if their θ is unknown, from inputs that were
off. Neither error averages out. So each kind has a term of its own, which is 1 in its blocks. Its
share of the scatter is learned as θ's are, and the larger that is, the less those runs count.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Floats, Ints
from .fit import Fit, likelihood_of_coefficients
from .runs import ASKED, AT_KNOWN_THETA, AT_UNKNOWN_THETA

_SHARES = {AT_KNOWN_THETA: 0.01, AT_UNKNOWN_THETA: 0.15}
"""The prior's medians. Its tails are heavy, so a few runs overrule them."""


class Earlier(NamedTuple):
    worth: float = 0.0
    """As how many new runs they count."""
    score: float = 0.0
    """By how many standard errors they disagree with the new runs, in one direction or all."""


def offset_terms(origins: Ints) -> tuple[Ints, Floats, Floats]:
    """The E kinds among the (B,) blocks' `origins`, their (E, B) terms, and their (E,) shares."""
    kinds = np.unique(origins[origins != ASKED])
    return kinds, 1.0 * (origins == kinds[:, None]), np.array([_SHARES[kind] for kind in kinds])


def earlier_of(fitted: Fit, kinds: Ints, runs: Floats, repeats: Floats) -> Earlier:
    """`runs` are each kind's, by their weights, and `repeats` those that a solution has of it."""
    from scipy.special import chdtrc, ndtri

    if not len(kinds):
        return Earlier()
    shares, own = fitted.model.shares, slice(-len(kinds), None)
    information, pull = (x[own] for x in likelihood_of_coefficients(fitted.posterior, shares))
    # Another θ is no disagreement, so what that could explain is allowed for.
    allowed = shares[: own.start].sum(axis=0) * (kinds == AT_UNKNOWN_THETA)[:, None]
    scores = abs(pull) / np.sqrt(information * (1 + information * allowed) + 1e-9)
    together = -ndtri(chdtrc(scores.size, (scores**2).sum()) / 2 + TINY)
    return Earlier(
        float(runs @ (1 / (1 + repeats * shares[own].max(axis=1)))),
        float(max(scores.max(), together)),
    )
