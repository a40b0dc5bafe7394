"""A few hundred weighted values of θ that stand for the input posterior."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.description import Description
from ...core.space import unit_halton
from ...support.numeric import Floats, Ints, Observation, squared_distances
from ..inputs.joint import DesignPosterior, posterior_quantiles

MAX_FIXED_SITES = 256
"""A finite support up to this size is followed whole; a larger one by its likeliest points."""
_CANDIDATES = 24


class Sites(NamedTuple):
    """S sites. The first A are the candidates: the design points worth simulating."""

    points: Floats
    """(S, P) in the unit box."""
    probabilities: Floats
    columns: Ints
    """(A,): each candidate's column among the cells."""
    mode: int
    """Which candidate is the MAP."""
    coefficients: Floats
    expectations: Floats
    """Like `coefficients`, (L, 3, S); see `ParameterSpace`."""


@lru_cache(maxsize=16)
def _widened_uniforms(dimension: int) -> tuple[Floats, Floats]:
    """Quantile levels that visit the tails, where errors lie, and the weights that undo that."""
    from scipy.special import ndtr, ndtri

    scores = ndtri(unit_halton(256 if dimension <= 3 else 512, dimension))
    widening = 1 + 1.4 / dimension**0.8
    weights = np.exp(-0.5 * (widening**2 - 1) * (scores**2).sum(axis=1))
    return ndtr(widening * scores).clip(1e-12, 1 - 1e-12), weights / weights.sum()


class SiteChooser:
    def __init__(self, description: Description) -> None:
        self._description = description
        self.fixed = not description.continuous and len(description.points) <= MAX_FIXED_SITES
        self.posterior = None if description.continuous else DesignPosterior(description)
        if self.posterior is not None:
            self._all_columns = np.arange(len(description.points))
            expectations = description.space.expectations(description.points)
            self._tables = self.posterior.coefficients, expectations

    def __call__(self, observation: Observation) -> Sites:
        posterior, points = self.posterior, self._description.unit_points
        if posterior is None:
            return self._draw(observation)
        posterior.update(observation)
        probabilities = posterior.probabilities
        if self.fixed:
            return Sites(points, probabilities, self._all_columns, posterior.mode, *self._tables)
        order = np.argsort(-probabilities, kind="stable")[:MAX_FIXED_SITES]
        kept = probabilities[order] / probabilities[order].sum()
        tables = (table.take(order, axis=2) for table in self._tables)
        return Sites(points[order], kept, order[:_CANDIDATES], 0, *tables)

    def _draw(self, observation: Observation) -> Sites:
        space, design = self._description.space, self._description.points
        uniforms, weights = _widened_uniforms(space.dimension)
        draws = posterior_quantiles(space, observation["source_totals"], uniforms)
        mode = observation["moving_point"][None]
        distances = squared_distances(space.to_unit(mode), self._description.unit_points)[0]
        near = np.argsort(distances, kind="stable")[: _CANDIDATES - 1]
        points = np.vstack([mode, design[near], draws])
        return Sites(
            space.to_unit(points),
            np.concatenate([np.zeros(1 + len(near)), weights]),
            np.concatenate([[len(design)], near]),
            0,
            space.coefficients(points),
            space.expectations(points),
        )
