"""Families of whole numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numeric import Flags, Floats
from .base import Family, Terms


@dataclass(frozen=True)
class Poisson(Family):
    """Counts. The parameter is the mean."""

    requirement = "a whole number of at least 0"
    variance_power = 1

    def coefficients(self, theta: Any) -> Terms:
        return -theta[0], np.log(theta[0]), 0.0

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(theta[0], size), dtype=float)

    def possible(self, values: Floats) -> Flags:
        return np.asarray(np.isfinite(values) & (values >= 0) & (values == np.floor(values)))


@dataclass(frozen=True)
class Bernoulli(Family):
    """Ones and zeros. The parameter is the probability of a one."""

    requirement = "0 or 1 (no or yes)"

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"probability": (0.0, 1.0)}

    def coefficients(self, theta: Any) -> Terms:
        log_failure = np.log1p(-theta[0])
        return log_failure, np.log(theta[0]) - log_failure, 0.0

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(rng.random(size) < theta[0], dtype=float)

    def possible(self, values: Floats) -> Flags:
        return np.asarray((values == 0) | (values == 1))
