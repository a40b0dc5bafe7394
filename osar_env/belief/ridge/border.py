"""What the MAPs add to a group of the regression: the runs at past ones, and the current's feature.

Runs at a past MAP are one rank-one update of the design's weights. The current MAP's kernel
function, less its projection on the design's, is one more feature ψ that vanishes at the design;
its weight follows from a bordered solve. When the MAP lies in the design's span there is no such
feature, which is what the paper's pseudo-inverse gives.
"""

from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.fast.functions import exp
from ...support.numeric import Floats, Ints
from .basis import RESIDUAL_TOLERANCE, Basis, write_exponents
from .regression import Group, rank_one_update

MAX_PAST_POINTS = 128
"""Beyond this, older MAPs are merged with their neighbours so that steps do not slow down."""


class Past(NamedTuple):
    """Room for the past MAPs, of which there are `size[0]`."""

    size: Ints
    points: Floats
    features: Floats
    information: Floats
    """Each one's precision, and that times its centred mean, for each member."""


class Border(NamedTuple):
    """For a group of g solutions and r features."""

    past: Past
    features: Floats
    """(r,): the current MAP's."""
    weights: Floats
    """(g, r): the group's, once ψ has its weight."""
    exponents: Floats
    """(r + 1, P + 2): the basis's, and last the MAP's."""
    coefficients: Floats
    """(g, r + 1): of the kernel functions that those give."""


def new_border(group: Group) -> Border:
    (size, rank), dimension = group.weights.shape, group.basis.pivots.shape[1]
    room = [np.empty((MAX_PAST_POINTS, *shape)) for shape in ([dimension], [rank], [2, size])]
    exponents = np.empty((rank + 1, dimension + 2))
    exponents[:-1] = group.basis.exponents
    past = Past(np.zeros(1, dtype=np.int64), *room)
    return Border(
        past, np.empty(rank), np.empty((size, rank)), exponents, np.empty((size, rank + 1))
    )


def merge_older_half(group: Group, past: Past) -> None:
    """Replace pairs of successive MAPs, which lie close together, by their weighted centre."""
    half = MAX_PAST_POINTS // 2
    points, features, information = older = [table.copy() for table in past[1:]]
    past.size[0] = 0
    for pair in np.arange(half).reshape(-1, 2):
        shares = information[pair, 0].sum(axis=1) + 1e-300
        store(group, past, shares @ points[pair] / shares.sum(), information[pair].sum(axis=0))
        for old in pair:
            _update_members(group, features[old], -information[old])
    newer = slice(past.size[0], past.size[0] + half)
    for table, before in zip(past[1:], older, strict=True):
        table[newer] = before[half:]
    past.size[0] += half


@compiled
def _correlations(points: Floats, point: Floats, length: float) -> Floats:
    result = np.empty(len(points))
    for n in range(len(points)):
        distance = 0.0
        for p in range(len(point)):
            distance += (points[n, p] - point[p]) ** 2
        result[n] = distance
    for n in range(len(points)):
        result[n] = exp(-0.5 * result[n] / length**2)
    return result


@compiled
def _write_features(basis: Basis, point: Floats, features: Floats) -> None:
    np.dot(basis.inverse, _correlations(basis.pivots, point, basis.length), features)


@compiled
def _update_members(group: Group, features: Floats, information: Floats) -> None:
    for g in range(len(group.members)):
        precision = information[0, g]
        if precision != 0.0:
            rank_one_update(
                group.weights[g], group.covariances[g], features, precision, information[1, g]
            )


@compiled
def store(group: Group, past: Past, point: Floats, information: Floats) -> None:
    """Take in runs at a point of the unit box. `information` is (2, g), as in `Past`."""
    if not information[0].any():
        return
    last = past.size[0] - 1
    if last < 0 or (past.points[last] != point).any():
        last, past.size[0] = last + 1, last + 2
        for p in range(len(point)):
            past.points[last, p] = point[p]
        past.information[last] = 0.0
        _write_features(group.basis, point, past.features[last])
    for row in range(2):
        for g in range(len(group.members)):
            past.information[last, row, g] += information[row, g]
    _update_members(group, past.features[last], information)


@compiled
def move(group: Group, border: Border, point: Floats) -> None:
    """Make `point` the current MAP."""
    _write_features(group.basis, point, border.features)
    write_exponents(point, group.basis.length, border.exponents[-1])


@compiled
def solve(group: Group, border: Border, point: Floats) -> None:
    """Find the border's weights and coefficients for the MAP that it has been moved to."""
    size, features, rank = border.past.size[0], border.features, len(border.features)
    past_features, past = border.past.features[:size], border.past.information
    residual, extra = 1.0 - features @ features, np.zeros(len(group.members))
    pulls = np.zeros_like(group.weights)
    # Rounding in the features is about the root of the tolerance; a smaller residual is noise.
    if residual > 1e3 * RESIDUAL_TOLERANCE and size:
        psi = _correlations(border.past.points[:size], point, group.basis.length)
        projected, scaled = past_features @ features, np.empty((len(extra), size))
        for n in range(size):
            psi[n] -= projected[n]
            for g in range(len(extra)):
                scaled[g, n], extra[g] = past[n, 0, g] * psi[n], extra[g] + past[n, 1, g] * psi[n]
        edges = np.dot(scaled, past_features)
        for g in range(len(extra)):
            np.dot(group.covariances[g], edges[g], pulls[g])
            schur = residual / group.amplitudes[g] + max(scaled[g] @ psi - edges[g] @ pulls[g], 0.0)
            extra[g] = (extra[g] - edges[g] @ group.weights[g]) / schur
    for g in range(len(extra)):
        for a in range(rank):
            border.weights[g, a] = group.weights[g, a] - pulls[g, a] * extra[g]
            pulls[g, a] = border.weights[g, a] - features[a] * extra[g]
    on_pivots = np.dot(pulls, group.basis.inverse)
    for g in range(len(extra)):
        for a in range(rank):
            border.coefficients[g, a] = on_pivots[g, a]
        border.coefficients[g, rank] = extra[g]
