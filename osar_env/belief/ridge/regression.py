"""Kernel ridge regression (κ = 1) of each solution's loss on θ, kept by rank-one updates.

It is the paper's eq. KRR in the features of `basis.py`: the loss is γ + φ(θ)·w, and the weights w
have a mean and a covariance. Solutions with the same kernel length are updated together.
"""

from typing import NamedTuple

import numpy as np

from ...description import Description
from ...numeric import Floats, Ints, compiled
from ..outputs import Outputs
from .basis import Basis, design_basis
from .kernel_fit import MAX_FITTED_POINTS, Hyperparameters, fit_kernels

NOISE_FLOOR = 1e-10
"""The least noise of a mean, as a share of the amplitude, that the updates can carry."""


class Weights(NamedTuple):
    """What compiled code needs of g solutions that share a basis of r features."""

    members: Ints
    constants: Floats
    amplitudes: Floats
    weights: Floats
    """(g, r)."""
    covariances: Floats
    design: Floats
    """(B, r): the features of the design points."""


class WeightPosterior:
    """The weights of g solutions that share a basis of r features."""

    def __init__(self, basis: Basis, members: Ints, fit: Hyperparameters) -> None:
        self.basis, self.members = basis, members
        self.constants, self.amplitudes = fit.constants[members], fit.amplitudes[members]
        self.changed = True
        rank = len(basis.pivots)
        self.weights = np.zeros((len(members), rank))
        self.covariances = self.amplitudes[:, None, None] * np.eye(rank)
        # What each design cell has contributed: its precision, and that times its centred mean.
        self._absorbed = np.zeros((2, len(members), len(basis.at_design)))

    def start(self, outputs: Outputs) -> None:
        """Take in the initial design at once."""
        design = self.basis.at_design
        counts, losses, variances = (
            cells[self.members, : len(design)]
            for cells in (outputs.counts, outputs.losses, outputs.variances)
        )
        precisions = np.minimum(counts / variances, 1 / (NOISE_FLOOR * self.amplitudes[:, None]))
        self._absorbed[:] = precisions, precisions * (losses - self.constants[:, None])
        information = np.array([(design.T * row) @ design for row in precisions])
        information += np.eye(design.shape[1]) / self.amplitudes[:, None, None]
        inverse = np.linalg.inv(information)
        self.covariances = (inverse + inverse.transpose(0, 2, 1)) / 2
        self.weights = np.linalg.solve(information, (self._absorbed[1] @ design)[..., None])[..., 0]
        self.state = Weights(
            self.members, self.constants, self.amplitudes, self.weights, self.covariances, design
        )

    def absorb(self, outputs: Outputs, changed: Ints, fitted: Floats) -> None:
        """Update for the `changed` (solution, point) pairs, and write the losses into `fitted`."""
        self.changed |= _absorb(
            self.state,
            self._absorbed,
            outputs.counts,
            outputs.losses,
            outputs.variances,
            changed,
            fitted,
        )


class KernelRegression:
    """Pools each solution's outputs over the design. The kernel is fitted on the first update."""

    fit: Hyperparameters

    def __init__(self, description: Description) -> None:
        self._description = description
        self.groups: list[WeightPosterior] = []
        self._losses = np.zeros(description.cell_shape)

    @property
    def losses(self) -> Floats:
        """(k, C) fitted losses."""
        return self._losses

    def _new_group(self, basis: Basis, members: Ints) -> WeightPosterior:
        return WeightPosterior(basis, members, self.fit)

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
        for length in sorted(set(self.fit.lengths.tolist())):
            basis = design_basis(description.unit_points, length)
            group = self._new_group(basis, np.flatnonzero(self.fit.lengths == length))
            group.start(outputs)
            self._losses[group.members, : len(description.points)] = (
                group.constants[:, None] + group.weights @ basis.at_design.T
            )
            self.groups.append(group)
        self._counts = outputs.counts.copy()  # The caller may reuse its arrays.

    def update(self, outputs: Outputs) -> None:
        if not self.groups:
            self._start(outputs)
        changed = changed_cells(outputs.counts, self._counts, len(self._description.points))
        if len(changed):
            self._counts = outputs.counts.copy()
            for group in self.groups:
                group.absorb(outputs, changed, self._losses)


@compiled
def changed_cells(counts: Floats, before: Floats, n_points: int) -> Ints:
    """(n, 2): the solution and point of each cell with new runs, among the first `n_points`."""
    changed = np.empty((len(counts) * n_points, 2), dtype=np.int64)
    found = 0
    for i in range(len(counts)):
        for b in range(n_points):
            if counts[i, b] != before[i, b]:
                changed[found, 0], changed[found, 1] = i, b
                found += 1
    return changed[:found]


@compiled
def rank_one_update(
    weights: Floats, covariance: Floats, features: Floats, precision: float, shift: float
) -> None:
    """Sherman-Morrison: add `precision`·φφ' to the information and `shift`·φ to its vector.

    The precision may be negative, as when a cell's estimated variance has risen.
    """
    direction = np.zeros(len(features))
    for a in range(len(features)):
        for b in range(len(features)):
            direction[b] += features[a] * covariance[a, b]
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
def _absorb(
    state: Weights,
    absorbed: Floats,
    counts: Floats,
    losses: Floats,
    variances: Floats,
    changed: Ints,
    fitted: Floats,
) -> bool:
    members, constants, amplitudes, weights, covariances, design = state
    any_touched = False
    for g, i in enumerate(members):
        touched = False
        for cell in range(len(changed)):
            if changed[cell, 0] != i:
                continue
            b, touched = changed[cell, 1], True
            precision = min(counts[i, b] / variances[i, b], 1.0 / (NOISE_FLOOR * amplitudes[g]))
            shift = precision * (losses[i, b] - constants[g])
            added = precision - absorbed[0, g, b], shift - absorbed[1, g, b]
            rank_one_update(weights[g], covariances[g], design[b], *added)
            absorbed[0, g, b], absorbed[1, g, b] = precision, shift
        if touched:
            any_touched = True
            for b in range(len(design)):
                total = 0.0
                for a in range(design.shape[1]):
                    total += design[b, a] * weights[g, a]
                fitted[i, b] = constants[g] + total
    return any_touched
