"""How fast each purchase lowers the chance of a costly answer, on the posterior design.

A gap to the leader, or to a constraint's bound, is about normal. Its variance has a part from each
source and one from the runs, and each part falls as one over its count.
"""

from typing import NamedTuple

import numpy as np

from ...core.space import ParameterSpace
from ...support.numeric import Floats
from ..joint.chances import Rivalry
from ..joint.constants import CHOSEN
from ..joint.model import JointBelief
from ..joint.surface import Surface
from .slopes import Slopes


class Contest(NamedTuple):
    """The objective's gaps, or a constraint's."""

    gaps: Rivalry
    weights: Floats
    """(k,): how fast the error grows with each gap's variance."""
    noise: Floats
    """(k,): what one run of each solution adds to its gap."""
    surface: Surface


def source_variances(space: ParameterSpace, by_term: Floats) -> Floats:
    """(k, L): how variances by term in θ divide among the sources. Curves go as slopes do."""
    slopes = by_term[:, : space.dimension] + 1e-300
    by_source = slopes @ (space.owners[:, None] == np.arange(len(space.sources)))
    return np.asarray(by_source * (by_term.sum(axis=1) / (slopes.sum(axis=1) + 1e-300))[:, None])


def contests(belief: JointBelief) -> list[Contest]:
    found = belief.found
    surface, gaps, threats = found.surface, found.rivalry, found.chances.threats
    scores = (gaps.means + found.tolerance) / gaps.deviations
    # The density of a gap at 0, over twice its deviation, is the slope of the expected loss.
    weights = (
        threats
        * (threats / (threats.max() + 1e-300) + 1e-12) ** (CHOSEN.focus - 1)
        * (scores.clip(0, 4) + 0.8)
    )
    weights += CHOSEN.unseen_threat * found.unseen * ~found.twins / len(threats)
    weights *= weights.sum() / (2 * gaps.deviations * (weights @ gaps.deviations + 1e-300))
    if found.binding:
        weights *= np.isnan(found.exact_levels)
    listed = [Contest(gaps, weights, 2 * surface.paired_noise, surface)]
    for (_, own, margins, *_), pivotal in zip(found.limited, found.chances.pivotal, strict=True):
        # Student's density, which unlike the normal's does not give up on a solution.
        density = 0.4 * (1 + (margins.means / margins.deviations) ** 2 / CHOSEN.freedom) ** (
            -CHOSEN.freedom / 2
        )
        listed.append(
            Contest(margins, pivotal * density / (2 * margins.deviations**2), own.noise, own)
        )
    return listed


def joint_slopes(belief: JointBelief) -> Slopes:
    found, description = belief.found, belief.description
    spent = np.maximum(belief.observation["source_totals"][:, 0], 1.0) * description.costs
    on_data, held, on_runs = np.zeros(len(spent)), *np.zeros((2, description.n_solutions))
    for n, (gaps, weights, noise, surface) in enumerate(contests(belief)):
        # Doubt about a slope is no reason to buy data, since runs may yet remove it.
        by_term = gaps.by_term - gaps.unsure
        on_data += weights @ source_variances(description.space, by_term) / spent
        # As if a solution had this many runs, since its neighbours' runs tell of it too.
        counts = 1 + np.minimum(noise / gaps.simulated, surface.counts.max()).clip(surface.counts)
        values = weights * gaps.simulated / counts
        if not n:  # The leader is run beside every rival.
            closest = (values * counts**2).argmax()
            counts[found.leader], values[found.leader] = counts[closest], values[closest]
        on_runs, held = on_runs + values, held + (values + 1e-300) * counts
    values = np.append(on_data, on_runs)
    columns = np.zeros(len(held), dtype=np.int64)
    saturations = np.append(1 / spent, np.minimum((on_runs + 1e-300) / held, 1.0))
    return Slopes(values, saturations, columns, float(1 - found.chances.good[found.leader]))
