"""Families of whole numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.numeric import Flags, Floats
from .base import Family, RawFamily, Terms, log_survival
from .draws import Draws
from .sample import Sample


def _are_counts(values: Floats) -> Flags:
    return np.asarray(np.isfinite(values) & (values >= 0) & (values == np.floor(values)))


@dataclass(frozen=True)
class Poisson(Family):
    """Counts. The parameter is the mean."""

    requirement = "a whole number of at least 0"
    variance_power = 1
    whole_numbers = True

    def coefficients(self, theta: Any) -> Terms:
        return -theta[0], np.log(theta[0]), 0.0

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(theta[0], size), dtype=float)

    def possible(self, values: Floats) -> Flags:
        return _are_counts(values)

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.poisson(theta[0])


@dataclass(frozen=True)
class NegativeBinomial(RawFamily):
    """Counts that vary more than a Poisson's: the variance is mean + dispersion · mean²."""

    requirement = Poisson.requirement
    whole_numbers = True

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"mean": (0.0, np.inf), "dispersion": (0.0, np.inf)}

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        rates = rng.gamma(1 / theta[1], theta[0] * theta[1], size)
        return np.asarray(rng.poisson(rates), dtype=float)

    def possible(self, values: Floats) -> Flags:
        return _are_counts(values)

    def rough_fit(self, values: Floats) -> Floats:
        mean = max(values.mean(), 0.5 / len(values))
        return np.array([mean, max(values.var() / mean - 1, 0.1) / mean])

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """Of the mean alone, since the dispersion's information has no closed form."""
        return draws.excess(draws.values, theta[0])[None]

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        return theta[0], theta[0] + theta[1] * theta[0] ** 2

    def log_likelihood_of(self, sample: Sample, theta: Any) -> Floats:
        from scipy.special import betaln

        exact, mean, size = sample.values[sample.failed], theta[0], 1 / np.asarray(theta[1])
        points, counts = np.unique(exact[exact > 0], return_counts=True)
        # As a beta function the binomial coefficient keeps its digits near the Poisson limit.
        ways = -betaln(size[..., None], points) @ counts
        odds = len(exact) * size * np.log1p(mean / size) + exact.sum() * np.log1p(size / mean)
        return np.asarray(ways - odds + log_survival(self, sample, theta))

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.nbinom(1 / theta[1], 1 / (1 + theta[0] * theta[1]))


@dataclass(frozen=True)
class Bernoulli(Family):
    """Ones and zeros. The parameter is the probability of a one."""

    requirement = "0 or 1 (no or yes)"
    whole_numbers = True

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

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.bernoulli(theta[0])
