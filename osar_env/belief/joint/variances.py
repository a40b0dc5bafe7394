"""A covariance of the form Σ_c v[c] K[c] + diag(own), and how the runs revise it.

Each v follows MacKay's fixed point (1992), with a guess that has the weight of one observation:

    v ← (v² · observed + weight · guess) / (v · expected + weight)
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ...support.numeric import TINY, Floats
from .constants import TUNED

_LEAST_OWN = 1e-9
"""Of the shared variance. It keeps the matrices invertible."""


class Evidence(NamedTuple):
    """(J, J) each. The log-likelihood's gradient in a covariance is half of their difference."""

    observed: Floats
    """The products of the residuals, each multiplied by the precision."""
    expected: Floats
    """What those would be on average, if the covariance were right."""


def _mackay(variance: Any, observed: Any, expected: Any, guess: Any, weight: float = 1.0) -> Any:
    """A part's sum of squares over its degrees of freedom, with a guess added."""
    squares = variance**2 * np.maximum(observed, 0)
    freedom = variance * np.maximum(expected, 0)
    return (squares + weight * guess) / (freedom + weight)


class Variances(NamedTuple):
    shared: Floats
    """(C,): v, of each kernel."""
    own: Floats
    """(J,)."""
    typical_own: float
    """That of a solution of which nothing is known."""

    @classmethod
    def guessed(cls, size: float, kernels: Floats) -> Self:
        """From a rough variance. `kernels` is (C, J, J), and with no factors C is 1."""
        own = size * (TUNED.own_share if len(kernels) > 1 else 1.0)
        shared = size * np.array([1.0, 1.0, TUNED.short_share])[: len(kernels)]
        return cls(shared, np.full(kernels.shape[1], own), own)

    def times(self, factor: float) -> "Variances":
        return Variances(factor * self.shared, factor * self.own, factor * self.typical_own)

    def covariance(self, kernels: Floats) -> Floats:
        """(J, J)."""
        matrix = (self.shared @ kernels.reshape(len(kernels), -1)).reshape(kernels.shape[1:])
        matrix.flat[:: len(matrix) + 1] += self.own
        return np.asarray(matrix)

    def revised(self, evidence: Evidence, kernels: Floats, guess: "Variances") -> "Variances":
        """After one update. Each solution's own variance is drawn towards the typical one."""
        flat_kernels = kernels.reshape(len(kernels), -1)
        observed = flat_kernels @ evidence.observed.ravel()
        expected = flat_kernels @ evidence.expected.ravel()
        shared = _mackay(self.shared, observed, expected, guess.shared)

        observed = evidence.observed.diagonal()
        expected = evidence.expected.diagonal()
        alone = _mackay(self.own, observed, expected, self.typical_own)
        freedoms = self.own * expected.clip(0) + TINY
        # The deviations are averaged, since a few solutions may be far noisier than the rest.
        mean = (freedoms @ np.sqrt(alone) / freedoms.sum()) ** 2
        typical = (freedoms.sum() * mean + guess.typical_own) / (freedoms.sum() + 1)
        own = _mackay(self.own, observed, expected, typical, TUNED.pooling)
        return Variances(shared, np.maximum(own, _LEAST_OWN * shared.sum()), float(typical))


def as_observed(covariance: Floats, evidence: Evidence, blocks: float) -> Floats:
    """One step of EM towards the blocks' own covariance, with no kernel and no pooling.

    Solutions that share many blocks then have the variance that their differences show.
    """
    change = covariance @ (evidence.observed - evidence.expected) @ covariance
    return np.asarray(covariance + (change + change.T) / 2 / (blocks + TUNED.kernel_weight))
