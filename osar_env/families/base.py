"""What a family of distributions must say about itself."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..numeric import Flags, Floats

Terms = tuple[Any, ...]
"""Numbers or arrays that broadcast against each other."""


class Family(ABC):
    """An exponential family with at most two sufficient statistics, t₁(x) and t₂(x).

    Up to a constant, the log-likelihood of m observations is c₀·m + c₁·Σt₁ + c₂·Σt₂. A `theta`
    holds one number or array for each parameter, and they broadcast. The defaults suit a family
    whose only parameter is its mean.
    """

    requirement = "a finite number"
    """What an observation must be, for error messages."""

    variance_power = 0
    """The variance grows as this power of the mean; it sharpens the check for a misfit."""

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The parameters' names, in order, and the open interval that each lies in."""
        return {"mean": (0.0, np.inf)}

    @abstractmethod
    def coefficients(self, theta: Any) -> Terms:
        """(c₀, c₁, c₂)."""

    @abstractmethod
    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Independent observations."""

    def statistics(self, values: Floats) -> Terms:
        """(t₁, t₂) of each value."""
        return values, np.zeros_like(values)

    def expected_statistics(self, theta: Any) -> Terms:
        """(E t₁, E t₂)."""
        return theta[0], 0.0

    def possible(self, values: Floats) -> Flags:
        """Which values the family can produce."""
        return np.isfinite(values)

    def most_likely(self, averages: Floats, lower: Floats, upper: Floats) -> Floats:
        """The maximum-likelihood parameters within the bounds, from the averages of (t₁, t₂)."""
        return np.array([min(max(averages[0], lower[0]), upper[0])])

    def centred(self, lower: Floats, upper: Floats) -> "Family":
        """The same family, with statistics that keep their precision within these bounds."""
        return self
