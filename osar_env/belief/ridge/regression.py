"""Kernel ridge regression (κ = 1) of each solution's loss on θ, kept by rank-one updates.

It is the paper's eq. KRR in the features of `basis.py`: the loss is γ + φ(θ)·w, and the weights w
have a mean and a covariance. Solutions with the same kernel length are updated together.
"""

from typing import Any, NamedTuple

import numpy as np

from ...description import Description
from ...fast.bundle import Bundle
from ...support.compiling import compiled
from ...support.numeric import Flags, Floats, Ints
from ..outputs import Outputs
from .basis import Basis, design_basis
from .kernel_fit import MAX_FITTED_POINTS, Hyperparameters, fit_kernels

NOISE_FLOOR = 1e-10
"""The least noise of a mean, as a share of the amplitude, that the updates can carry."""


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
    runs: Floats
    """(g, B), like the next two: what each design cell has contributed."""
    precisions: Floats
    shifts: Floats
    """The precision times the centred mean."""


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
        self.groups = Bundle(self._new_group(x, outputs) for x in np.unique(self.fit.lengths))

    def _new_group(self, length: float, outputs: Outputs) -> Group:
        """It takes in the initial design at once."""
        basis, fit = design_basis(self._description.unit_points, length), self.fit
        members, design = np.flatnonzero(fit.lengths == length).copy(), basis.at_design
        constants, amplitudes = fit.constants[members], fit.amplitudes[members]
        cells, most = (members, slice(len(design))), 1 / (NOISE_FLOOR * amplitudes[:, None])
        precisions = np.minimum(outputs.counts[cells] / outputs.variances[cells], most)
        shifts = precisions * (outputs.losses[cells] - constants[:, None])
        priors = np.eye(design.shape[1]) / amplitudes[:, None, None]
        roots = np.linalg.inv(np.linalg.cholesky(design.T * precisions[:, None] @ design + priors))
        weights = ((shifts @ design)[:, None] @ roots.swapaxes(1, 2) @ roots)[:, 0]
        state = weights, roots.swapaxes(1, 2) @ roots, outputs.counts[cells], precisions, shifts
        return Group(basis, members, constants, amplitudes, *state)

    def update(self, outputs: Outputs) -> None:
        if not self.groups:
            self._start(outputs)
        cells = outputs.counts, outputs.losses, outputs.variances
        if _absorb(self.groups.packed, *cells, self._changed):
            self._fitted = False

    def average_features(self, points: Ints, weights: Floats) -> Floats:
        """Each group's features, one group after another, averaged over some design points."""
        return np.concatenate([weights @ group.basis.at_design[points] for group in self.groups])


@compiled
def rank_one_update(
    weights: Floats, covariance: Floats, features: Floats, precision: float, shift: float
) -> None:
    """Sherman-Morrison: add `precision`·φφ' to the information and `shift`·φ to its vector.

    The precision may be negative, as when a cell's estimated variance has risen.
    """
    direction = features @ covariance
    variance, fitted = np.dot(features, direction), np.dot(features, weights)
    damping = 1.0 / max(1.0 + precision * variance, 1e-12)
    for a in range(len(features)):
        weights[a] += direction[a] * (shift - precision * fitted) * damping
        scaled = direction[a] * precision * damping
        for b in range(len(features)):
            covariance[a, b] -= scaled * direction[b]


@compiled
def _absorb(groups: Any, counts: Floats, losses: Floats, variances: Floats, changed: Flags) -> bool:
    for group in groups:
        design = group.basis.at_design
        for g, i in enumerate(group.members):
            most = 1.0 / (NOISE_FLOOR * group.amplitudes[g])
            for b in range(len(design)):
                if counts[i, b] == group.runs[g, b]:
                    continue
                precision = min(counts[i, b] / variances[i, b], most)
                shift = precision * (losses[i, b] - group.constants[g])
                added = precision - group.precisions[g, b], shift - group.shifts[g, b]
                rank_one_update(group.weights[g], group.covariances[g], design[b], *added)
                group.precisions[g, b], group.shifts[g, b] = precision, shift
                group.runs[g, b], changed[i] = counts[i, b], True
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
