"""Kernel ridge regression (κ = 1) of each solution's loss on θ, kept by rank-one updates.

It is the paper's eq. KRR in the features of `basis.py`: the loss is γ + φ(θ)·w, and the weights w
have a mean and a covariance. Solutions with the same kernel length are updated together.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.description import Description
from ...support.fast.bundle import Bundle
from ...support.fast.compiling import compiled, compiled_inline
from ...support.fast.elimination import eliminate
from ...support.numeric import Flags, Floats, Ints
from ..outputs import Outputs
from .basis import Basis, design_basis
from .kernel_fit import MAX_FITTED_POINTS, Hyperparameters, fit_kernels

NOISE_FLOOR = 1e-10
"""The least noise of a mean, as a share of the amplitude, that the updates can carry."""


class Absorbed(NamedTuple):
    """Each is (g, B): what a design cell has contributed."""

    runs: Floats
    precision: Floats
    shift: Floats
    """The precision times the centred mean."""


class Group(NamedTuple):
    """The weights of g solutions that share a basis of r features."""

    basis: Basis
    members: Ints
    constants: Floats
    amplitudes: Floats
    weights: Floats
    """(g, r)."""
    covariances: Floats
    """(g, r, r)."""
    absorbed: Absorbed


class KernelRegression:
    """Pools each solution's outputs over the design. The kernel is fitted on the first update."""

    fit: Hyperparameters

    def __init__(self, description: Description) -> None:
        self._description = description
        self.groups = Bundle[Group]()
        self._losses = np.zeros(description.cell_shape)
        self._changed = np.ones(description.n_solutions, dtype=bool)
        """Whose weights have moved since the losses were worked out."""
        self._fitted = False

    @property
    def losses(self) -> Floats:
        """(k, C) fitted losses."""
        if not self._fitted:
            _fit_design(self.groups.packed, self._changed, self._losses)
            self._fitted = True
        return self._losses

    def _start(self, outputs: Outputs) -> None:
        description = self._description
        fitted = np.sort(description.initial_points[:MAX_FITTED_POINTS])
        variances = outputs.variances[:, fitted]
        if not description.known_variance:
            # A few runs give a poor variance, and one noise pattern lets the fit be cached.
            variances = variances.mean(axis=1, keepdims=True)
        losses, counts = outputs.losses[:, fitted], outputs.counts[:, fitted]
        noise = np.maximum(variances / counts, 1e-6 * losses.var(axis=1, keepdims=True))
        self.fit = fit_kernels(description.unit_points[fitted], losses, noise)
        self.groups = Bundle(map(self._new_group, sorted(set(self.fit.lengths.tolist()))))
        _start(self.groups.packed, outputs.counts, outputs.losses, outputs.variances)

    def _new_group(self, length: float) -> Group:
        basis, fit = design_basis(self._description.unit_points, length), self.fit
        members = (fit.lengths == length).nonzero()[0].copy()
        size, (n_points, rank) = len(members), basis.at_design.shape
        room = (
            np.empty((size, rank)),
            np.empty((size, rank, rank)),
            Absorbed(*np.empty((3, size, n_points))),
        )
        return Group(basis, members, fit.constants[members], fit.amplitudes[members], *room)

    def update(self, outputs: Outputs) -> None:
        if not self.groups:
            self._start(outputs)
        cells = outputs.counts, outputs.losses, outputs.variances
        if _absorb(self.groups.packed, *cells, self._changed):
            self._fitted = False

    def average_features(self, points: Ints, weights: Floats) -> Floats:
        """Each group's features, one group after another, averaged over some design points."""
        return _average_features(self.groups.packed, points, weights)


@compiled_inline
def _precision(runs: float, variance: float, amplitude: float) -> float:
    return min(runs / variance, 1.0 / (NOISE_FLOOR * amplitude))


@compiled
def _start(groups: Any, counts: Floats, losses: Floats, variances: Floats) -> None:
    """Take in the initial design at once, by eliminating [information | its vector | identity]."""
    for group in groups:
        design, absorbed = group.basis.at_design, group.absorbed
        n_points, rank = design.shape
        matrix, weighed = np.zeros((rank, 2 * rank + 1)), np.empty_like(design)
        root, solved = np.empty((rank, rank)), np.empty(rank)
        for g, i in enumerate(group.members):
            for b in range(n_points):
                precision = _precision(counts[i, b], variances[i, b], group.amplitudes[g])
                absorbed.runs[g, b], absorbed.precision[g, b] = counts[i, b], precision
                absorbed.shift[g, b] = precision * (losses[i, b] - group.constants[g])
                for a in range(rank):
                    weighed[b, a] = precision * design[b, a]
            information = np.dot(group.basis.by_feature, weighed)
            vector = absorbed.shift[g] @ design
            matrix[:] = 0.0
            for a in range(rank):
                for b in range(rank):
                    matrix[a, b] = information[a, b]
                matrix[a, a] += 1.0 / group.amplitudes[g]
                matrix[a, rank], matrix[a, rank + 1 + a] = vector[a], 1.0
            eliminate(matrix, rank, 2 * rank + 1)
            for a in range(rank):
                solved[a], row = matrix[a, rank], matrix[a, rank + 1 :]
                for b in range(rank):
                    root[a, b] = row[b]
            np.dot(root.T, root, group.covariances[g])
            np.dot(solved, root, group.weights[g])


@compiled
def rank_one_update(
    weights: Floats, covariance: Floats, features: Floats, precision: float, shift: float
) -> None:
    """Sherman-Morrison: add `precision`·φφ' to the information and `shift`·φ to its vector.

    The precision may be negative, as when a cell's estimated variance has risen.
    """
    direction = features @ covariance
    variance = fitted = 0.0
    for a in range(len(features)):
        variance += features[a] * direction[a]
        fitted += features[a] * weights[a]
    damping = 1.0 / max(1.0 + precision * variance, 1e-12)
    for a in range(len(features)):
        weights[a] += direction[a] * (shift - precision * fitted) * damping
        scaled = direction[a] * precision * damping
        for b in range(len(features)):
            covariance[a, b] -= scaled * direction[b]


@compiled
def _absorb(groups: Any, counts: Floats, losses: Floats, variances: Floats, changed: Flags) -> bool:
    for group in groups:
        design, absorbed = group.basis.at_design, group.absorbed
        for g, i in enumerate(group.members):
            differences = 0
            for b in range(len(design)):
                differences += counts[i, b] != absorbed.runs[g, b]
            for b in range(len(design) if differences else 0):
                if counts[i, b] == absorbed.runs[g, b]:
                    continue
                precision = _precision(counts[i, b], variances[i, b], group.amplitudes[g])
                shift = precision * (losses[i, b] - group.constants[g])
                added = precision - absorbed.precision[g, b], shift - absorbed.shift[g, b]
                rank_one_update(group.weights[g], group.covariances[g], design[b], *added)
                absorbed.precision[g, b], absorbed.shift[g, b] = precision, shift
                absorbed.runs[g, b], changed[i] = counts[i, b], True
    return bool(changed.any())


@compiled
def _fit_design(groups: Any, changed: Flags, fitted: Floats) -> None:
    for group in groups:
        for g, i in enumerate(group.members):
            if changed[i]:
                np.dot(group.weights[g : g + 1], group.basis.by_feature, fitted[i : i + 1])
                for b in range(fitted.shape[1]):
                    fitted[i, b] += group.constants[g]
                changed[i] = False


@compiled
def total_rank(groups: Any) -> int:
    total = 0
    for group in groups:
        total += group.weights.shape[1]
    return total


@compiled
def _average_features(groups: Any, points: Ints, weights: Floats) -> Floats:
    features = rest = np.zeros(total_rank(groups))
    for group in groups:
        design = group.basis.at_design
        for n, b in enumerate(points):
            for a in range(design.shape[1]):
                rest[a] += weights[n] * design[b, a]
        rest = rest[design.shape[1] :]
    return features
