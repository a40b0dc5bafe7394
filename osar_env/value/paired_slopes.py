"""How fast each purchase lowers the chance of a wrong answer, on the posterior design.

A rival's gap is about normal. Its variance has a part from each source, one from its own runs and
one from the leader's, and each part falls as one over its count.
"""

import math

import numpy as np

from ..belief.local.chances import THREAT
from ..belief.local.gaps import COUNT, INPUTS, LEADER, LEVEL, MARGIN, PAIRING, SHAPE, Gaps
from ..belief.local.paired import PairedBelief
from ..fast.functions import normal
from ..support.compiling import compiled
from ..support.numeric import Floats, Ints
from .slopes import Slopes

DATA_WEIGHT = 3.0
"""Data also bring later runs nearer to θ₀, which a slope misses. Chosen on training problems."""
_POOLED = 0.6
"""One rival's slopes are noisy, so this much of its split over the sources is all solutions'."""


def paired_slopes(belief: PairedBelief) -> Slopes:
    description, threats = belief.description, belief.chances[THREAT]
    spent = np.maximum(belief.observation["source_totals"][:, 0], 1.0) * description.costs
    values, saturations, error = _slopes(
        belief.gaps, threats, description.space.owners, spent, belief.tolerance, belief.unseen
    )
    return Slopes(values, saturations, np.zeros(len(threats), dtype=np.int64), error)


@compiled
def input_shares(gaps: Gaps) -> Floats:
    """(k, P): how each gap's variance over θ divides among the parameters."""
    k, dimension = gaps.directions.shape
    shares, pooled = np.empty((k, dimension)), np.full(dimension, 0.1 / dimension)
    for j in range(k):
        squares, doubt = gaps.coefficients[j, 1 : 1 + dimension] ** 2, gaps.facts[SHAPE, j] + 1e-300
        total = squares.sum() + doubt
        for p in range(dimension):
            shares[j, p] = (squares[p] + doubt / dimension) / total
            pooled[p] += squares[p] / total
    return np.asarray((1.0 - _POOLED) * shares + _POOLED / pooled.sum() * pooled)


@compiled
def _slopes(
    gaps: Gaps, threats: Floats, owners: Ints, spent: Floats, tolerance: float, unseen: float
) -> tuple[Floats, Floats, float]:
    a, facts, counts, shares = gaps.leader, gaps.facts, gaps.facts[COUNT] + 1.0, input_shares(gaps)
    values = np.zeros(len(spent) + len(counts))
    runs, partner = values[len(spent) :], 0.0
    for j in range(len(counts)):
        if j == a or gaps.twins[j]:
            continue
        variance = facts[INPUTS, j] + facts[LEVEL, j] + facts[LEADER, j]
        z = min(max((facts[MARGIN, j] + tolerance) / math.sqrt(variance), 0.0), 30.0)
        # The exact derivative has z for max(z, 1), and would never look into a near tie.
        weight = (threats[j] / normal(-z)[0] + 1e-3) * normal(z)[1] * max(z, 1.0) / (2.0 * variance)
        for p, source in enumerate(owners):
            values[source] += DATA_WEIGHT * weight * facts[INPUTS, j] * shares[j, p] / spent[source]
        # Runs do not shrink a slope, but knowing it guides the data.
        gain = weight * (facts[LEVEL, j] + 0.1 * facts[SHAPE, j]) / counts[j]
        # As far as sharing seeds helps, a rival's run needs one of the leader's beside it.
        runs[j] = gain * (1.0 - 0.5 * facts[PAIRING, j])
        partner = max(partner, gain * 0.5 * facts[PAIRING, j])
        runs[a] += weight * facts[LEADER, j] / counts[a]
    runs[a] += partner + 0.3 * unseen * (1.0 - unseen) / counts[a]
    return values, 1.0 / np.concatenate((spent, counts)), threats.sum() + unseen
