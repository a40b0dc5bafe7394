"""How fast each purchase lowers the chance of a costly answer, on the posterior design.

A gap to the leader, or to a constraint's bound, is about normal. Its variance has a part from each
source and one from the runs, and each part falls as one over its count.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...core.space import ParameterSpace
from ...support.numeric import TINY, Floats
from ..joint.chances import Rivalry
from ..joint.constants import TUNED
from ..joint.model import JointBelief
from ..joint.surface import Surface
from ..joint.terms import parameter_shares
from .slopes import Slopes

_LEVELS_OFF = 4.0
"""Deviations out, where the hazard of Student's t stops growing."""


class Contest(NamedTuple):
    """The objective's gaps, or a constraint's."""

    gaps: Rivalry
    weights: Floats
    """(k,): how fast the error grows with each gap's variance."""
    surface: Surface


def hazard(scores: Floats) -> Floats:
    """About the normal's density over its tail, so many deviations out. A t's levels off."""
    return np.asarray(scores.clip(0, _LEVELS_OFF) + math.sqrt(2 / math.pi))


def source_variances(space: ParameterSpace, surface: Surface, by_term: Floats) -> Floats:
    """(k, L): how (k, F) variances by term in θ divide among the sources."""
    owned = space.owners[:, None] == np.arange(len(space.sources))
    return np.asarray(by_term @ (parameter_shares(surface.terms.degrees) @ owned))


def contests(belief: JointBelief) -> list[Contest]:
    summary = belief.summary
    surface, gaps, threats = summary.surface, summary.rivalry, summary.chances.threats
    scores = np.where(summary.twins, np.inf, (gaps.means + summary.tolerance) / gaps.deviations)
    # The density of a gap at 0, over twice its deviation, is the slope of the expected loss.
    weights = threats * (threats / (threats.max() + TINY)) ** (TUNED.focus - 1) * hazard(scores)
    # An unseen event is likeliest to matter to the closest rivals.
    weights += summary.withheld * ~summary.twins / (1 + scores.argsort().argsort()) ** 2
    weights *= weights.sum() / (2 * gaps.deviations * (weights @ gaps.deviations + TINY))
    if summary.binding:
        # A rival that is surely cheaper threatens only through its constraints.
        weights *= np.isnan(summary.exact_levels) * np.exp(-(scores.clip(max=0) ** 2) / 2)
    listed = [Contest(gaps, weights, surface)]
    # With an assurance, the answer changes where a margin is this many deviations inside its bound.
    needed = NormalDist().inv_cdf(belief.description.assurance or 0.5)
    for limited, pivotal in zip(summary.limited, summary.chances.pivotal, strict=True):
        margins, freedom = limited.margins, TUNED.freedom
        movable = margins.deviations * np.sqrt(1 - limited.lasting)
        # Student's density, which unlike the normal's does not give up on a solution.
        squares = ((margins.means + needed * margins.deviations) / movable) ** 2
        density = (1 + squares / freedom) ** (-freedom / 2) / math.sqrt(math.tau)
        weights = pivotal * density / (2 * movable**2)
        listed.append(Contest(margins, weights, limited.surface))
    return listed


def joint_slopes(belief: JointBelief) -> Slopes:
    leader, description = belief.summary.leader, belief.description
    spent = np.maximum(belief.observation["source_totals"][:, 0], 1.0) * description.costs
    on_data = np.zeros(len(spent))
    held, on_runs = np.zeros((2, description.n_solutions))
    for n, (gaps, weights, surface) in enumerate(contests(belief)):
        on_data += weights @ source_variances(description.space, surface, gaps.by_term) / spent
        counts = 1 + surface.counts
        values = weights * gaps.simulated / counts
        if not n:  # The leader is run beside every rival.
            closest = (values * counts**2).argmax()
            counts[leader], values[leader] = counts[closest], values[closest]
        on_runs += values
        held += (values + TINY) * counts
    values = np.append(on_data, on_runs)
    columns = np.zeros(len(held), dtype=np.int64)
    saturations = np.append(1 / spent, np.minimum((on_runs + TINY) / held, 1.0))
    return Slopes(values, saturations, columns, float(1 - belief.good_enough()[leader]))
