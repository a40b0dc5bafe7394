"""What every posterior offers that needs the observations themselves."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ...core.source_model import SourceModel
from ...core.space import unit_halton
from ...families.sample import Sample
from ...support.numeric import Flags, Floats
from . import mesh
from .scales import from_free

MOMENT_DRAWS = 512
_JITTER = 0.02
"""Keeps a whitening finite where parameters determine each other, as probabilities do."""


class RawPosterior(ABC):
    def __init__(self, source: SourceModel, sample: Sample) -> None:
        self.source, self.sample = source, sample
        self._domains = mesh.domains_and_limits(source)[0]

    @abstractmethod
    def free_quantiles(self, uniforms: Floats) -> Floats:
        """Turn (p, n) uniform numbers into (p, n) draws on the free scale."""

    @property
    @abstractmethod
    def mode(self) -> Floats: ...

    def quantiles(self, uniforms: Floats) -> Floats:
        """Turn (n, p) uniform numbers into (n, p) draws."""
        source, free = self.source, self.free_quantiles(np.ascontiguousarray(uniforms.T))
        draws = from_free(np.ascontiguousarray(free.T), self._domains)
        return (
            draws.clip(source.lower, source.upper) if source.grid is None else source.on_grid(draws)
        )

    @property
    def is_doubtful(self) -> Flags:
        """(p,): false for a parameter that every draw gives the same value."""
        return np.ones(len(self._domains), dtype=bool)

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats]:
        """On the free scale: the centre, the spread, and a matrix that undoes the correlations."""
        draws = self.free_quantiles(unit_halton(MOMENT_DRAWS, len(self._domains)).T.copy())
        centre, spread, correlations = moments_of(draws)
        return centre, spread, shear_of(spread, correlations)


def shear_of(spread: Floats, correlations: Floats) -> Floats:
    root = np.linalg.cholesky((1 - _JITTER) * correlations + _JITTER * np.eye(len(spread)))
    return np.asarray(spread[:, None] * np.linalg.inv(root) / spread)


def moments_of(draws: Floats) -> tuple[Floats, Floats, Floats]:
    centre = draws.mean(axis=1)
    spread = np.maximum(draws.std(axis=1), 1e-12 * np.abs(centre).max() + 1e-100)
    scores = (draws - centre[:, None]) / spread[:, None]
    return centre, spread, scores @ scores.T / draws.shape[1]
