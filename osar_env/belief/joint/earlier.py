"""Runs that a study was given, and did not ask for.

They may come from another version of the model, and if their θ is unknown, from inputs that were
off. Neither error averages out. So each kind has a term of its own, which is 1 in its blocks. Its
share of the scatter is learned as θ's are, and the larger that is, the less those runs count.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Floats, Ints
from .blocks import Blocks
from .fit import Fit, likelihood_of_coefficients
from .runs import ASKED, AT_KNOWN_THETA, AT_UNKNOWN_THETA

_SHARES = {AT_KNOWN_THETA: 0.01, AT_UNKNOWN_THETA: 0.15}
"""The prior's medians. Its tails are heavy, so a few runs overrule them."""


class Earlier(NamedTuple):
    worth: float = 0.0
    """As how many new runs they count."""
    score: float = 0.0
    """By how many standard errors they disagree with the new runs, in one direction or all."""


class Offsets(NamedTuple):
    """The terms of E kinds of earlier runs."""

    kinds: Ints
    """(E,): their origins."""
    values: Floats
    """(E, B): 1 in the blocks of that kind."""
    shares: Floats
    """(E,): the prior's medians."""


def offset_terms(origins: Ints) -> Offsets:
    """From the blocks' (B,) origins."""
    kinds = np.unique(origins[origins != ASKED])
    values = (origins == kinds[:, None]).astype(float)
    return Offsets(kinds, values, np.array([_SHARES[kind] for kind in kinds]))


def earlier_of(fitted: Fit, offsets: Offsets, blocks: Blocks) -> Earlier:
    """How much they count in a fit whose last terms are these `offsets`."""
    from scipy.special import chdtrc, ndtri

    if not len(offsets.kinds):
        return Earlier()
    shares = fitted.model.shares
    own = slice(-len(offsets.kinds), None)
    by_run = (offsets.values * blocks.weights)[:, blocks.numbers]
    runs = by_run.sum(axis=1)
    n_solutions = [len(np.unique(blocks.solutions[weights > 0])) for weights in by_run]
    # A solution's earlier runs all have the same offset, so repeating them adds ever less.
    worth = runs @ (1 / (1 + runs / n_solutions * shares[own].max(axis=1)))

    information, pull = (x[own] for x in likelihood_of_coefficients(fitted.posterior, shares))
    # Another θ is no disagreement, so what that could explain is allowed for.
    is_unknown = (offsets.kinds == AT_UNKNOWN_THETA)[:, None]
    allowed = np.where(is_unknown, shares[: own.start].sum(axis=0), 0.0)
    scores = abs(pull) / np.sqrt(information * (1 + information * allowed) + 1e-9)
    together = -ndtri(chdtrc(scores.size, (scores**2).sum()) / 2 + TINY)
    return Earlier(float(worth), float(max(scores.max(), together)))
