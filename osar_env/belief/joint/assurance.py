"""The question with an assurance: which is best, of the solutions that are sure enough?

A solution counts if the assurance's quantile q of its margin lies inside the bound. Spending the
rest of the budget may still move the margin x from its median m, but a share λ of its variance
will last. So the quantile that a solution will be judged by in the end is about

    m + √(1 − λ) (x − m) + √λ (q − m).
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Floats
from .chances import Rivalry
from .surface import Surface
from .terms import parameter_shares

_MOST_LASTING = 0.99
"""Even with nothing left to spend, a quantile is only an estimate."""
_FAR = 1e6
"""In standard deviations, for an output that has none."""


class Reach(NamedTuple):
    """The most that the rest of the budget can buy."""

    growth: Floats
    """(P,): the observations to be had for each parameter, over those in hand."""
    runs: float


def lasting_shares(surface: Surface, margins: Rivalry, reach: Reach) -> Floats:
    """(k,): λ. Each part of a margin's variance falls as one over its count."""
    of_terms = parameter_shares(surface.terms.degrees) @ (1 / (1 + reach.growth))
    of_runs = 1 / (1 + reach.runs / (surface.counts + 1))
    by_runs = margins.simulated + margins.unsure.sum(axis=1)
    lasting = (margins.by_term - margins.unsure) @ of_terms + by_runs * of_runs
    return np.asarray(np.minimum(lasting / margins.deviations**2, _MOST_LASTING))


def final_misses(excesses: Floats, lasting: Floats, assurance: float) -> Floats:
    """(n, draws): how far each of n solutions will be from sure enough, or 0.

    `excesses` is (constraints, n, draws) of means beyond their bounds, and `lasting` has their λ.
    """
    deviations = np.maximum(excesses.std(axis=2), abs(excesses).max(axis=2) / _FAR) + TINY
    scores = excesses / deviations[..., None]
    worst = scores.max(axis=0)
    nearest = scores.mean(axis=2).argmax(axis=0)  # The constraint that each is likeliest to miss.
    share = np.take_along_axis(lasting, nearest[None], axis=0).T
    median, quantile = np.quantile(worst, [0.5, assurance], axis=1, keepdims=True)
    final = median + np.sqrt(1 - share) * (worst - median) + np.sqrt(share) * (quantile - median)
    return np.asarray(final.clip(0))
