"""The joint posterior of θ. `totals` is (L, 3): each source's (count, Σt₁, Σt₂)."""

import math

import numpy as np

from ...description import Description
from ...errors import UnsuitableAgentError
from ...numeric import Floats, Observation, compiled
from ...space import ParameterSpace
from .raw import RawPosterior, Samples, raw_posterior
from .source_posterior import SourcePosterior, source_posterior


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
    return np.concatenate([posterior.mode for posterior in _posteriors(space, totals, samples)])


def posterior_quantiles(
    space: ParameterSpace, totals: Floats, uniforms: Floats, samples: Samples | None = None
) -> Floats:
    """Turn (n, P) uniform numbers into (n, P) draws of θ."""
    draws = np.empty_like(uniforms)
    for posterior, columns in zip(_posteriors(space, totals, samples), space.columns, strict=True):
        draws[:, columns] = posterior.quantiles(uniforms[:, columns])
    return draws


class DesignPosterior:
    """The posterior at the cells' C points: the design, and the moving point if there is one.

    With continuous support `probabilities` are densities scaled to sum to 1.
    """

    probabilities: Floats
    """(C,)."""
    mode: int
    """The index of the MAP."""
    divergences: Floats
    """(L, C): the empirical KL divergence from the MAP."""

    def __init__(self, description: Description) -> None:
        self._space = description.space
        points = description.points
        if description.continuous:
            points = np.vstack([points, points[:1]])
        self.coefficients = self._space.coefficients(points)
        self.log_prior = self._space.log_prior(points)

    def update(self, observation: Observation) -> None:
        if self._space.continuous:
            moving = observation["moving_point"][None]
            self.coefficients[:, :, -1:] = self._space.coefficients(moving)
            self.log_prior[-1:] = self._space.log_prior(moving)
        self.probabilities, self.mode, self.divergences = posterior_at(
            self.coefficients, self.log_prior, observation["source_totals"], self._space.continuous
        )


@compiled
def posterior_at(
    coefficients: Floats, log_prior: Floats, totals: Floats, mode_is_last: bool
) -> tuple[Floats, int, Floats]:
    log_posterior = log_prior.copy()
    for source in range(len(totals)):
        for term in range(3):
            for b in range(len(log_prior)):
                log_posterior[b] += totals[source, term] * coefficients[source, term, b]
    mode = len(log_prior) - 1 if mode_is_last else int(np.argmax(log_posterior))
    peak = log_posterior.max()
    probabilities = np.zeros(len(log_prior))
    for b in range(len(log_prior)):
        if log_posterior[b] > peak - 700.0:
            probabilities[b] = math.exp(log_posterior[b] - peak)
    probabilities /= probabilities.sum()
    return (
        probabilities,
        mode,
        empirical_divergences(coefficients, coefficients[:, :, mode], totals),
    )


@compiled
def empirical_divergences(coefficients: Floats, at_mode: Floats, totals: Floats) -> Floats:
    """(L, n): the mean log-likelihood ratio of the MAP to each point.

    Under a prior that is not flat the MAP need not be the likeliest point. A negative ratio is
    read as 0: the data so far do not count against that point.
    """
    result = np.zeros((len(totals), coefficients.shape[2]))
    for source in range(len(totals)):
        for term in range(3):
            average = totals[source, term] / max(totals[source, 0], 1.0)
            reference = at_mode[source, term]
            for b in range(coefficients.shape[2]):
                result[source, b] += average * (reference - coefficients[source, term, b])
    return np.maximum(result, 0.0)
