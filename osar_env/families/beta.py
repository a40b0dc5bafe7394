"""The beta family."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.numeric import Flags, Floats
from .base import Family, Terms


def _shapes(theta: Any) -> Terms:
    return theta[0] * theta[1], (1 - theta[0]) * theta[1]


@dataclass(frozen=True)
class Beta(Family):
    """Shares, such as yields. The parameters are (mean, concentration), which is α + β."""

    requirement = "strictly between 0 and 1"

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return {"mean": (0.0, 1.0), "concentration": (0.0, np.inf)}

    def coefficients(self, theta: Any) -> Terms:
        from scipy.special import betaln

        first, second = _shapes(theta)
        return -betaln(first, second), first, second

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        first, second = _shapes(theta)
        return np.asarray(rng.beta(first, second, size)).clip(1e-300, 1 - 1e-16)

    def statistics(self, values: Floats) -> Terms:
        return np.log(values), np.log1p(-values)

    def expected_statistics(self, theta: Any) -> Terms:
        from scipy.special import digamma

        return tuple(digamma(shape) - digamma(theta[1]) for shape in _shapes(theta))

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        return theta[0], theta[0] * (1 - theta[0]) / (theta[1] + 1)

    def possible(self, values: Floats) -> Flags:
        return np.asarray((values > 0) & (values < 1))

    def most_likely(self, averages: Floats, lower: Floats, upper: Floats) -> Floats:
        from scipy.optimize import brentq
        from scipy.special import digamma

        def root(falling: Any, low: float, high: float) -> float:
            if falling(low) <= 0 or falling(high) >= 0:
                return low if falling(low) <= 0 else high
            return float(brentq(falling, low, high, xtol=1e-14))

        def best_mean(size: float) -> float:
            def slope(mean: float) -> Any:
                return averages[0] - averages[1] - digamma(mean * size) + digamma((1 - mean) * size)

            return root(slope, lower[0], upper[0])

        def slope(log_size: float) -> Any:
            mean = best_mean(size := np.exp(log_size))
            return (averages - self.expected_statistics((mean, size))) @ [mean, 1 - mean]

        most = min(upper[1], max(lower[1], 1e9))  # Beyond it the slope is all rounding error.
        size = np.exp(root(slope, np.log(lower[1]), np.log(most))).clip(lower[1], upper[1])
        return np.array([best_mean(size), size])

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.beta(*_shapes(theta))
