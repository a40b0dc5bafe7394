"""The normal family."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import require_positive
from ..support.numeric import Floats
from .base import Family, Terms
from .draws import Draws


@dataclass(frozen=True)
class Normal(Family):
    """The parameters are (mean, variance), or the mean alone when `variance` is given."""

    variance: float | None = None
    # Squares are summed about this point, or a large mean would swallow a small variance.
    _origin: float = field(default=0.0, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.variance is not None:
            require_positive("A normal family's variance", self.variance)

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        mean = {"mean": (-np.inf, np.inf)}
        return mean if self.variance is not None else mean | {"variance": (0.0, np.inf)}

    def _offset_and_variance(self, theta: Any) -> Terms:
        return theta[0] - self._origin, theta[1] if self.variance is None else self.variance

    def coefficients(self, theta: Any) -> Terms:
        offset, variance = self._offset_and_variance(theta)
        return -0.5 * (offset**2 / variance + np.log(variance)), offset / variance, -0.5 / variance

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        variance = self._offset_and_variance(theta)[1]
        return np.asarray(theta[0] + np.sqrt(variance) * rng.standard_normal(size))

    def statistics(self, values: Floats) -> Terms:
        return values - self._origin, (values - self._origin) ** 2

    def expected_statistics(self, theta: Any) -> Terms:
        offset, variance = self._offset_and_variance(theta)
        return offset, offset**2 + variance

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        offsets = draws.values - draws.repeated(theta[0])
        if self.variance is not None:
            return draws.totals(offsets)[None]
        return np.array([draws.totals(offsets), draws.excess(offsets**2, theta[1])])

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        return theta[0], self._offset_and_variance(theta)[1]

    def most_likely(self, averages: Floats, lower: Floats, upper: Floats) -> Floats:
        mean = min(max(averages[0] + self._origin, lower[0]), upper[0])
        if self.variance is not None:
            return np.array([mean])
        offset = mean - self._origin
        variance = averages[1] - 2 * offset * averages[0] + offset**2
        return np.array([mean, min(max(variance, lower[1]), upper[1])])

    def centred(self, lower: Floats, upper: Floats) -> "Normal":
        return replace(self, _origin=float(lower[0] + upper[0]) / 2)

    def to_scipy(self, theta: Any) -> Any:
        from scipy import stats

        return stats.norm(theta[0], np.sqrt(self._offset_and_variance(theta)[1]))
