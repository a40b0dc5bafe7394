"""The joint posterior of θ. `totals` is (L, 3): each source's (count, Σt₁, Σt₂)."""

import numpy as np

from ...core.description import Description
from ...core.space import ParameterSpace
from ...errors import UnsuitableAgentError
from ...support.fast.compiling import compiled
from ...support.fast.functions import exp
from ...support.numeric import Floats, Ints, Observation
from .raw import Samples, raw_posterior
from .raw_base import RawPosterior
from .source_posterior import SourcePosterior, source_posterior
from .tables import line_quantiles


def _posteriors(
    space: ParameterSpace, totals: Floats, samples: Samples | None
) -> list[SourcePosterior | RawPosterior]:
    if space.raw and samples is None:
        raise UnsuitableAgentError("This agent needs sufficient statistics, which a source lacks.")
    return [
        raw_posterior(source, samples[n])
        if samples and source.is_raw
        else source_posterior(source, tuple(row))
        for n, (source, row) in enumerate(zip(space.sources, totals.tolist(), strict=True))
    ]


def posterior_mode(space: ParameterSpace, totals: Floats, samples: Samples | None = None) -> Floats:
    """The MAP, (P,)."""
    return np.concatenate([[], *(found.mode for found in _posteriors(space, totals, samples))])


def posterior_quantiles(
    space: ParameterSpace, totals: Floats, uniforms: Floats, samples: Samples | None = None
) -> Floats:
    """Turn (n, P) uniform numbers into (n, P) draws of θ."""
    return np.ascontiguousarray(quantile_rows(space, totals, uniforms, samples).T)


def quantile_rows(
    space: ParameterSpace, totals: Floats, uniforms: Floats, samples: Samples | None = None
) -> Floats:
    """The same draws as (P, n), which compiled loops prefer."""
    rows = uniforms.T.copy()
    for posterior, columns in zip(_posteriors(space, totals, samples), space.columns, strict=True):
        if isinstance(posterior, SourcePosterior) and (line := posterior.line) is not None:
            line_quantiles(*line, rows[columns.start])
        else:
            rows[columns] = posterior.quantiles(uniforms[:, columns]).T
    return rows


class DesignPosterior:
    """The posterior at the cells' C points: the design, and the moving point if there is one.

    With continuous support `probabilities` are densities scaled to sum to 1.
    """

    probabilities: Floats
    """(C,)."""
    mode: int
    """The index of the MAP."""

    def __init__(self, description: Description) -> None:
        self._space = description.space
        points = description.points
        if description.continuous:
            points = np.vstack([points, points[:1]])
        self.coefficients = self._space.coefficients(points)
        self.log_prior = self._space.log_prior(points)
        self._all_points = np.arange(len(points))
        self._seen = b""

    def update(self, observation: Observation) -> None:
        totals = observation["source_totals"]
        if (seen := totals.tobytes()) == self._seen:
            return
        if self._space.continuous:
            moving = observation["moving_point"][None]
            self.coefficients[:, :, -1:] = self._space.coefficients(moving)
            self.log_prior[-1:] = self._space.log_prior(moving)
        self.probabilities, self.mode = posterior_at(
            self.coefficients, self.log_prior, totals, self._space.continuous
        )
        self._seen = seen

    def divergences(self, totals: Floats) -> Floats:
        """(L, C): the empirical KL divergence from the MAP."""
        return empirical_divergences(
            self.coefficients, self._all_points, self.coefficients[:, :, self.mode], totals
        )


@compiled
def posterior_at(
    coefficients: Floats, log_prior: Floats, totals: Floats, mode_is_last: bool
) -> tuple[Floats, int]:
    values = log_prior.copy()
    for source in range(len(totals)):
        for term in range(3):
            for b in range(len(values)):
                values[b] += totals[source, term] * coefficients[source, term, b]
    highest, total = int(np.argmax(values)), 0.0
    peak = values[highest]
    for b in range(len(values)):
        values[b] = exp(values[b] - peak) if values[b] > peak - 700.0 else 0.0
        total += values[b]
    for b in range(len(values)):
        values[b] /= total
    return values, len(values) - 1 if mode_is_last else highest


@compiled
def empirical_divergences(
    coefficients: Floats, points: Ints, at_mode: Floats, totals: Floats
) -> Floats:
    """(L, n): the mean log-likelihood ratio of the MAP to each of n `points` of the coefficients.

    Under a prior that is not flat the MAP need not be the likeliest point. A negative ratio is
    read as 0: the data so far do not count against that point.
    """
    result = np.zeros((len(totals), len(points)))
    for source in range(len(totals)):
        for term in range(3):
            average = totals[source, term] / max(totals[source, 0], 1.0)
            reference, row = at_mode[source, term], coefficients[source, term]
            if average != 0.0:
                for n in range(len(points)):
                    result[source, n] += average * (reference - row[np.uint64(points[n])])
        for n in range(len(points)):
            result[source, n] = max(result[source, n], 0.0)
    return result
