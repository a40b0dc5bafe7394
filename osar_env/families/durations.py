"""Families of positive numbers, such as gaps between arrivals and service times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import require_positive
from ..support.numeric import Flags, Floats
from .base import Family, RawFamily, Terms
from .draws import Draws
from .normal import Normal
from .sample import Sample

_OF_LOGS = Normal()


@dataclass(frozen=True)
class Exponential(Family):
    """The parameter is the mean."""

    requirement = "a number of at least 0"
    variance_power = 2

    def coefficients(self, theta: Any) -> Terms:
        return -np.log(theta[0]), -1.0 / theta[0], 0.0

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(theta[0] * rng.standard_exponential(size))

    def possible(self, values: Floats) -> Flags:
        return np.isfinite(values) & (values >= 0)

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.expon(scale=theta[0])


@dataclass(frozen=True)
class _StrictlyPositive(Family):
    """A clock rounds short durations to 0, which has no logarithm; `zero_as` stands in for it."""

    zero_as: float | None = None

    requirement = "above 0 (if a clock rounded it down, give the family zero_as=half a tick)"

    def __post_init__(self) -> None:
        if self.zero_as is not None:
            require_positive("zero_as", self.zero_as)

    def _without_zeros(self, values: Floats) -> Floats:
        # Without zero_as, only a draw that underflowed can be 0 here.
        return np.where(values > 0, values, self.zero_as or 1e-300)

    def possible(self, values: Floats) -> Flags:
        return np.isfinite(values) & (values >= 0 if self.zero_as else values > 0)


@dataclass(frozen=True)
class Gamma(_StrictlyPositive):
    """The parameters are (mean, shape). Shape 1 is the exponential."""

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"mean": (0.0, np.inf), "shape": (0.0, np.inf)}

    def coefficients(self, theta: Any) -> Terms:
        from scipy.special import gammaln

        mean, shape = theta
        return shape * (np.log(shape) - np.log(mean)) - gammaln(shape), -shape / mean, shape

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(rng.gamma(theta[1], theta[0] / theta[1], size))

    def statistics(self, values: Floats) -> Terms:
        values = self._without_zeros(values)
        return values, np.log(values)

    def expected_statistics(self, theta: Any) -> Terms:
        from scipy.special import digamma

        return theta[0], digamma(theta[1]) + np.log(theta[0] / theta[1])

    def most_likely(self, averages: Floats, lower: Floats, upper: Floats) -> Floats:
        from scipy.optimize import brentq
        from scipy.special import digamma

        mean = min(max(averages[0], lower[0]), upper[0])

        def slope(shape: float) -> float:
            return float(
                np.log(shape / mean) + 1 - digamma(shape) - averages[0] / mean + averages[1]
            )

        if slope(lower[1]) <= 0:
            return np.array([mean, lower[1]])
        if slope(upper[1]) >= 0:
            return np.array([mean, upper[1]])
        return np.array([mean, brentq(slope, lower[1], upper[1])])

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.gamma(theta[1], scale=theta[0] / theta[1])


@dataclass(frozen=True)
class Lognormal(_StrictlyPositive):
    """The parameters are the mean and the variance of the logarithm."""

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"log mean": (-np.inf, np.inf), "log variance": (0.0, np.inf)}

    def coefficients(self, theta: Any) -> Terms:
        return _OF_LOGS.coefficients(theta)

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.exp(_OF_LOGS.sample(theta, size, rng))

    def statistics(self, values: Floats) -> Terms:
        return _OF_LOGS.statistics(np.log(self._without_zeros(values)))

    def expected_statistics(self, theta: Any) -> Terms:
        return _OF_LOGS.expected_statistics(theta)

    def most_likely(self, averages: Floats, lower: Floats, upper: Floats) -> Floats:
        return _OF_LOGS.most_likely(averages, lower, upper)

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        logs = np.log(self._without_zeros(draws.values))
        return _OF_LOGS.deviations(draws._replace(values=logs), theta)

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        mean = np.exp(theta[0] + theta[1] / 2)
        return mean, mean**2 * np.expm1(theta[1])

    def mean_slope(self, theta: Floats) -> Any:
        return self.moments(theta)[0]

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.lognorm(np.sqrt(theta[1]), scale=np.exp(theta[0]))


@dataclass(frozen=True)
class Weibull(_StrictlyPositive, RawFamily):
    """Lifetimes. The parameters are (scale, shape); a shape above 1 means wear."""

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"scale": (0.0, np.inf), "shape": (0.0, np.inf)}

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        return np.asarray(theta[0] * rng.weibull(theta[1], size))

    def rough_fit(self, values: Floats) -> Floats:
        logs = np.log(self._without_zeros(values))
        shape = np.pi / np.sqrt(6) / max(logs.std(), 1e-3)
        return np.array([np.exp(logs.mean() + np.euler_gamma / shape), shape])

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """From the scores and the information of the standard exponential (x / scale)^shape."""
        scale, shape = theta
        ratios = self._without_zeros(draws.values) / draws.repeated(scale)
        logs = draws.repeated(shape) * np.log(ratios)
        excess = np.expm1(logs)
        of_scale = draws.totals(excess)
        of_shape = draws.totals(1 - logs * excess)
        link = 1 - np.euler_gamma
        shape_deviation = (of_shape + link * of_scale) / (np.pi**2 / 6)
        scale_deviation = of_scale + link * shape_deviation
        return np.array([scale / shape * scale_deviation, shape * shape_deviation])

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        from scipy.special import gamma

        mean = theta[0] * gamma(1 + 1 / theta[1])
        return mean, theta[0] ** 2 * gamma(1 + 2 / theta[1]) - mean**2

    def mean_slope(self, theta: Floats) -> Any:
        return self.moments(theta)[0] / theta[0]

    def log_likelihood_of(self, sample: Sample, theta: Any) -> Floats:
        logs, shape = np.log(self._without_zeros(sample.values)), np.asarray(theta[1])
        top = logs.max() if len(logs) else 0.0  # Measured from here, no power overflows.
        logs, log_scale = logs - top, np.log(theta[0]) - top
        powers = np.reshape([np.exp(k * logs).sum() for k in shape.ravel()], shape.shape)
        failures = sample.failed.sum() * (np.log(shape) - shape * log_scale)
        exposure = powers * np.exp(-shape * log_scale)
        return np.asarray(failures + shape * logs[sample.failed].sum() - exposure)

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.weibull_min(theta[1], scale=theta[0])
