"""Nyström regression: the design's kernel functions and the MAP's, fitted to runs at past MAPs too.

This is the paper's Proposition 3. Runs at a past MAP are one rank-one update of the design's
weights. The current MAP's kernel function, less its projection on the design's, is one more feature
ψ that vanishes at the design; its weight follows from a bordered solve. When the MAP lies in the
design's span there is no such feature, which is what the paper's pseudo-inverse gives.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numeric import Floats, Ints, Observation, compiled
from ..outputs import Outputs
from .basis import RESIDUAL_TOLERANCE, Basis, exponent_rows, lifted
from .kernel_fit import Hyperparameters
from .regression import NOISE_FLOOR, KernelRegression, WeightPosterior, Weights, rank_one_update

_CACHE_BLOCK = 1024
_FEW_ROWS = 8
MAX_PAST_POINTS = 128
"""Beyond this, older MAPs are merged with their neighbours so that steps do not slow down."""


class _Past(NamedTuple):
    """Room for the past MAPs."""

    points: Floats
    features: Floats
    information: Floats
    """Each one's precision, and that times its centred mean, for each member."""


class BorderedPosterior(WeightPosterior):
    """The design's weights, and that of the current MAP's feature."""

    def __init__(self, basis: Basis, members: Ints, fit: Hyperparameters) -> None:
        super().__init__(basis, members, fit)
        self._size = 0
        self._point = np.empty(0)
        self._past = _Past(
            np.empty((MAX_PAST_POINTS, basis.pivots.shape[1])),
            np.empty((MAX_PAST_POINTS, len(basis.pivots))),
            np.empty((MAX_PAST_POINTS, 2, len(members))),
        )
        self.moving_features = np.empty(len(basis.pivots))

    def add(self, point: Floats, counts: Floats, losses: Floats, variances: Floats) -> None:
        """Take in all k solutions' runs at one point of the unit box."""
        runs = counts[self.members]
        if not any(runs.tolist()):
            return
        self.changed = True
        if self._size == MAX_PAST_POINTS:
            self._merge_older_half()
        precisions = runs / np.maximum(variances[self.members], NOISE_FLOOR * self.amplitudes)
        self._store(point, precisions, precisions * (losses[self.members] - self.constants))

    def _store(self, point: Floats, precisions: Floats, shifts: Floats) -> None:
        self._size = _store(
            self.state, self._past, self._size, self.basis, point, precisions, shifts
        )

    def _merge_older_half(self) -> None:
        """Replace pairs of successive MAPs, which lie close together, by their weighted centre."""
        half = MAX_PAST_POINTS // 2
        points, features, past = older = [table.copy() for table in self._past]
        self._size = 0
        for pair in np.arange(half).reshape(-1, 2):
            shares = past[pair, 0].sum(axis=1) + 1e-300
            self._store(shares @ points[pair] / shares.sum(), *past[pair].sum(axis=0))
            for old in pair:
                _update_members(self.weights, self.covariances, features[old], *-past[old])
        newer = slice(self._size, self._size + half)
        for table, before in zip(self._past, older, strict=True):
            table[newer] = before[half:]
        self._size += half

    def move(self, point: Floats, fitted: Floats) -> None:
        """Make `point` the current MAP, and write the members' losses into `fitted`."""
        if not self.changed and point is self._point:
            return
        self.changed, self._point = False, point
        self._on_pivots, self._on_moving = _bordered_solution(
            self.state, self._past, self._size, self.basis, point, self.moving_features, fitted
        )
        bordered = any(self._on_moving.tolist())
        self._moving_exponents = exponent_rows(point[None], self.basis.length) if bordered else None

    def predict(self, points: Floats, correlations: Floats) -> Floats:
        """(g, n) losses at `lifted` points, given the basis's correlations with them."""
        if len(self.members) <= _FEW_ROWS:
            losses = _weighted_sums(self.constants, self._on_pivots, correlations)
        else:
            losses = self._on_pivots @ correlations + self.constants[:, None]
        if self._moving_exponents is not None:
            losses += self._on_moving[:, None] * np.exp(self._moving_exponents @ points)
        return np.asarray(losses)


class NystromRegression(KernelRegression):
    """`losses` has the moving point's in its last column."""

    groups: list[BorderedPosterior]  # type: ignore[assignment]

    def _new_group(self, basis: Basis, members: Ints) -> BorderedPosterior:
        return BorderedPosterior(basis, members, self.fit)

    def follow(self, outputs: Outputs, observation: Observation) -> None:
        """`update`, then take in the runs at the last MAP and move to the new one."""
        description = self._description
        first = not self.groups
        self.update(outputs)
        if (batch := outputs.batch) is not None:
            # A known variance belongs to the point where the runs were made, not to the new MAP.
            stale = description.known_variance and not first
            variances = self._moving_variances if stale else outputs.variances[:, -1]
            point = description.space.to_unit(batch.point)
            for group in self.groups:
                group.add(point, batch.counts, batch.losses, variances)
        self._moving_variances: Floats = outputs.variances[:, -1]
        if first or observation["moving_point"].tolist() != self._mode:
            self._mode: list[float] = observation["moving_point"].tolist()
            self._unit_mode = description.space.to_unit(observation["moving_point"])

    def settled_groups(self) -> list[BorderedPosterior]:
        """The bordered solves wait until now, since an environment seldom needs them."""
        for group in self.groups:
            group.move(self._unit_mode, self._losses)
        return self.groups

    @property
    def losses(self) -> Floats:
        self.settled_groups()
        return self._losses

    def predict(self, thetas: Floats) -> Floats:
        """(k, n) losses at any n values of θ."""
        losses = np.empty((len(self._losses), len(thetas)))
        for start in range(0, len(thetas), _CACHE_BLOCK):
            block = slice(start, start + _CACHE_BLOCK)
            losses[:, block] = self.at(thetas[block]).losses()
        return losses

    def at(self, thetas: Floats) -> "FixedPoints":
        return FixedPoints(self, lifted(self._description.space.to_unit(thetas)))


class FixedPoints:
    """A regression's predictions at the same `lifted` points, whose correlations are found once."""

    def __init__(self, regression: NystromRegression, points: Floats) -> None:
        self._regression, self._points = regression, points

    @cached_property
    def correlations(self) -> list[Floats]:
        """(r, n) for each group. The groups exist only after the regression's first update."""
        return [group.basis.correlations(self._points) for group in self._regression.groups]

    def losses(self) -> Floats:
        """(k, n), as the regression now stands."""
        groups = self._regression.settled_groups()
        losses = np.empty((sum(len(group.members) for group in groups), self._points.shape[1]))
        for group, correlations in zip(groups, self.correlations, strict=True):
            losses[group.members] = group.predict(self._points, correlations)
        return losses


@compiled
def _weighted_sums(constants: Floats, weights: Floats, correlations: Floats) -> Floats:
    """`constants` + `weights @ correlations`. For a few rows, BLAS's packing doubles the time."""
    sums = np.empty((len(weights), correlations.shape[1]))
    whole = len(correlations) - len(correlations) % 4
    for g in range(len(sums)):
        sums[g] = constants[g]
    for a in range(0, whole, 4):
        c0, c1 = correlations[a], correlations[a + 1]
        c2, c3 = correlations[a + 2], correlations[a + 3]
        for g in range(len(sums)):
            row, (w0, w1, w2, w3) = sums[g], weights[g, a : a + 4]
            for b in range(len(row)):
                row[b] += w0 * c0[b] + w1 * c1[b] + w2 * c2[b] + w3 * c3[b]
    for a in range(whole, len(correlations)):
        for g in range(len(sums)):
            row, weight, c0 = sums[g], weights[g, a], correlations[a]
            for b in range(len(row)):
                row[b] += weight * c0[b]
    return sums


@compiled
def _correlation(left: Floats, right: Floats, length: float) -> float:
    distance = 0.0
    for p in range(len(left)):
        distance += (left[p] - right[p]) ** 2
    return math.exp(-0.5 * distance / length**2)


@compiled
def _features(pivots: Floats, inverse: Floats, length: float, point: Floats) -> Floats:
    correlations = np.empty(len(pivots))
    for a in range(len(pivots)):
        correlations[a] = _correlation(pivots[a], point, length)
    return np.asarray(inverse @ correlations)


@compiled
def _update_members(
    weights: Floats, covariances: Floats, features: Floats, precisions: Floats, shifts: Floats
) -> None:
    for g in range(len(weights)):
        if precisions[g] != 0.0:
            rank_one_update(weights[g], covariances[g], features, precisions[g], shifts[g])


@compiled
def _store(
    state: Weights,
    room: _Past,
    size: int,
    basis: Basis,
    point: Floats,
    precisions: Floats,
    shifts: Floats,
) -> int:
    past_points, past_features, past = room
    if not precisions.any():
        return size
    if size == 0 or (past_points[size - 1] != point).any():
        past_points[size], past[size] = point, 0.0
        past_features[size] = _features(basis.pivots, basis.inverse, basis.length, point)
        size += 1
    past[size - 1, 0] += precisions
    past[size - 1, 1] += shifts
    _update_members(state.weights, state.covariances, past_features[size - 1], precisions, shifts)
    return size


@compiled
def _bordered_solution(
    state: Weights,
    room: _Past,
    size: int,
    basis: Basis,
    point: Floats,
    features: Floats,
    fitted: Floats,
) -> tuple[Floats, Floats]:
    """The coefficients of the pivots' kernel functions, (g, r), and of the MAP's, (g,)."""
    members, constants, amplitudes, weights, covariances, design = state
    past_points, past_features, past = room.points[:size], room.features, room.information
    pivots, inverse, length = basis.pivots, basis.inverse, basis.length
    features[:] = _features(pivots, inverse, length, point)
    residual = 1.0 - features @ features
    solved, extra = weights.copy(), np.zeros(len(weights))
    # Rounding in the features is about the root of the tolerance; a smaller residual is noise.
    if residual > 1e3 * RESIDUAL_TOLERANCE:
        psi = np.empty(len(past_points))
        for n in range(len(psi)):
            psi[n] = _correlation(past_points[n], point, length) - past_features[n] @ features
        for g in range(len(weights)):
            border = np.zeros(len(features))
            corner, target = residual / amplitudes[g], 0.0
            for n in range(len(psi)):
                scaled = past[n, 0, g] * psi[n]
                corner, target = corner + scaled * psi[n], target + past[n, 1, g] * psi[n]
                for a in range(len(border)):
                    border[a] += scaled * past_features[n, a]
            pull = covariances[g] @ border
            schur = max(corner - border @ pull, residual / amplitudes[g])
            extra[g] = (target - border @ weights[g]) / schur
            solved[g] -= pull * extra[g]
    at_design = solved @ design.T
    for g, i in enumerate(members):
        fitted[i, :-1] = constants[g] + at_design[g]
        fitted[i, -1] = constants[g] + solved[g] @ features + extra[g] * residual
        solved[g] -= extra[g] * features
    return solved @ inverse, extra
