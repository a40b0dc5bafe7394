"""The joint model's equations, block by block in plain NumPy. See docs/belief.md."""

from typing import NamedTuple

import numpy as np

from osar_env.belief.joint.fit import Posterior
from osar_env.belief.joint.variances import Evidence


class Runs(NamedTuple):
    """Stands in for `Patterns`."""

    solutions: np.ndarray
    blocks: np.ndarray
    losses: np.ndarray
    terms: np.ndarray
    weights: np.ndarray

    @property
    def n_blocks(self):
        return self.weights[np.unique(self.blocks)].sum()

    def without_terms(self):
        return self._replace(terms=self.terms[:0])

    def each_block(self, noise, directions):
        """Its solutions, weight w, design X, inverse noise P and losses y."""
        for b in np.unique(self.blocks):
            present, y = self.solutions[self.blocks == b], self.losses[self.blocks == b]
            slopes = np.kron(self.terms[:, b], directions[present])
            x = np.hstack([np.eye(len(noise))[present], slopes])
            yield present, self.weights[b], x, np.linalg.inv(noise[np.ix_(present, present)]), y


def posterior_of(runs, model):
    size = len(model.heights)
    precision = np.diag(np.append(np.zeros(size), 1 / model.shares))
    precision[:size, :size] = model.level_precision
    shift = precision[:, :size] @ model.heights
    for _, w, x, p, y in runs.each_block(model.noise, model.directions):
        precision += w * x.T @ p @ x
        shift += w * x.T @ p @ y
    covariance = np.linalg.inv(precision)
    return Posterior(covariance @ shift, covariance), model.noise


def noise_evidence(runs, noise, directions, mean, covariance):
    observed, expected = np.zeros((2, *noise.shape))
    for present, w, x, p, y in runs.each_block(noise, directions):
        pulled = p @ (y - x @ mean)
        observed[np.ix_(present, present)] += w * np.outer(pulled, pulled)
        expected[np.ix_(present, present)] += w * (p - p @ x @ covariance @ x.T @ p)
    return Evidence(observed, expected)
