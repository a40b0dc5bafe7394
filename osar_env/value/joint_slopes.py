"""How fast each purchase lowers the chance of a costly answer, on the posterior design.

A rival's gap is about normal. Its variance has a part from each source and one from the runs, and
each part falls as one over its count.
"""

import numpy as np

from ..belief.joint.constants import CHOSEN
from ..belief.joint.model import JointBelief
from ..support.numeric import Floats
from .slopes import Slopes


def source_variances(belief: JointBelief) -> Floats:
    """(k, L): how each gap's variance over θ divides among the sources. Curves go as slopes do."""
    space, by_term = belief.description.space, belief.found.rivalry.by_term
    slopes = by_term[:, : space.dimension] + 1e-300
    by_source = np.add.reduceat(slopes, [columns.start for columns in space.columns], axis=1)
    return np.asarray(by_source * (by_term.sum(axis=1) / slopes.sum(axis=1))[:, None])


def joint_slopes(belief: JointBelief) -> Slopes:
    found, description = belief.found, belief.description
    surface, rivalry, threats, leader = (
        found.surface,
        found.rivalry,
        found.chances.threats,
        found.leader,
    )
    scores = (rivalry.means + found.tolerance / surface.scale.unit) / rivalry.deviations
    # The density of a gap at 0, over twice its deviation, is the slope of the expected loss.
    weights = (
        threats
        * (threats / (threats.max() + 1e-300) + 1e-12) ** (CHOSEN.focus - 1)
        * (scores.clip(0, 4) + 0.8)
    )
    weights += CHOSEN.unseen_threat * found.unseen * ~found.twins / len(threats)
    error = float(threats.sum() * (1 - found.unseen) + found.unseen)
    weights *= weights.sum() / (2 * rivalry.deviations * (weights @ rivalry.deviations + 1e-300))
    spent = np.maximum(belief.observation["source_totals"][:, 0], 1.0) * description.costs
    on_data = CHOSEN.data_weight * weights @ source_variances(belief) / spent
    # As if a solution had this many runs, since its neighbours' runs tell of it too.
    counts = 1 + np.maximum(
        surface.counts,
        np.minimum(2 * surface.paired_noise / rivalry.simulated, surface.counts.max()),
    )
    on_runs = weights * rivalry.simulated / counts
    # The leader is run beside every rival.
    closest = (on_runs * counts**2).argmax()
    counts[leader], on_runs[leader] = counts[closest], on_runs[closest]
    values, columns = np.append(on_data, on_runs), np.zeros(len(counts), dtype=np.int64)
    return Slopes(values, 1 / np.append(spent, counts), columns, error)
