"""What a family of distributions must say about itself."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..errors import InputError, UnsuitableAgentError
from ..support.numeric import Flags, Floats
from .draws import Draws, derivatives
from .sample import Sample, value_counts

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

    whole_numbers = False
    """Whether a simulator should get its draws as integers."""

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

    def to_scipy(self, theta: Any) -> Any:
        """The frozen SciPy distribution. Only censored observations need it."""
        raise InputError(f"The {type(self).__name__} family cannot take censored observations.")

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """(told, n): how far n runs' draws stray from their (p, n) values of θ, summed in each run.

        One draw's deviation is its score over the Fisher information. It has mean 0, and for a
        family's mean it is the draw less that mean. The last parameters may be left out.
        """
        domain = self.domain.values()
        slopes = derivatives(self.coefficients, theta, domain)
        totals = np.array([draws.counts, *map(draws.totals, self.statistics(draws.values))])
        scores = (slopes * totals).sum(axis=1)
        mean_slopes = derivatives(self.expected_statistics, theta, domain)
        information = np.einsum("ajn,bjn->nab", slopes[:, 1:], mean_slopes)
        return np.asarray(np.linalg.solve(information, scores.T[..., None])[..., 0].T)

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        """The mean and the variance of one draw, at (p, n) values of θ."""
        first = next(iter(self.domain.values()))
        return theta[0], 1 / derivatives(self.coefficients, theta, [first])[0, 1]

    def mean_slope(self, theta: Floats) -> Any:
        """How fast that mean rises with the first parameter."""
        return 1.0

    def log_likelihood_of(self, sample: Sample, theta: Any) -> Floats:
        """Up to a constant."""
        exact = sample.values[sample.failed]
        totals = len(exact), *(statistic.sum() for statistic in self.statistics(exact))
        terms = zip(totals, self.coefficients(theta), strict=True)
        return np.asarray(sum(t * c for t, c in terms) + log_survival(self, sample, theta))


def log_survival(family: Family, sample: Sample, theta: Any) -> Any:
    """The censored observations' part of the log-likelihood."""
    if not sample.censored:
        return 0.0
    points, counts = value_counts(sample.values[~sample.failed])
    distribution = family.to_scipy([np.asarray(parameter)[..., None] for parameter in theta])
    return distribution.logsf(points - family.whole_numbers) @ counts


class RawFamily(Family):
    """One that no two statistics sum up, so that its observations are kept whole."""

    def coefficients(self, theta: Any) -> Terms:
        raise UnsuitableAgentError(
            f"This needs sufficient statistics, which the {type(self).__name__} family does not "
            "have. Use descent."
        )

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        return np.empty((0, len(draws.counts)))

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        raise InputError(f"a total does not sum up the draws of {type(self).__name__}.")

    @abstractmethod
    def rough_fit(self, values: Floats) -> Floats:
        """Parameters near the most likely ones."""
