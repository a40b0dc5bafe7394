"""How fast each way of spending lowers the chance that the leader is not the best.

With leader i*, that chance is about E = Σ_b π_b Σ_{j≠i*} Φ(−z_jb), where z_jb is j's gap to the
leader at site b over its standard deviation. An observation shrinks π_b at the rate of its KL
divergence. A run of i at candidate a shrinks the variance at b by C_i(a, b)² / (λ² + C_i(a, a)).
"""

import math
from typing import NamedTuple

import numpy as np

from ..description import Description
from ..numeric import Floats, Ints, compiled, normal_cdf, normal_pdf
from .integrated import IntegratedBelief
from .preference import conditional_best

DATA_WEIGHT = 2.0
"""Data also tell later runs where to go, which a slope misses. Chosen on training problems."""
_TYPICAL_RUNS = 10.0
_IGNORED_LOG_RATIO = 10.0


class Slopes(NamedTuple):
    """L + k options: each source, then each solution at its most useful candidate.

    After spending x on an option, its slope is about `values / (1 + x · saturation)²`.
    """

    values: Floats
    """The fall in E per unit of cost; the sources' are multiplied by `DATA_WEIGHT`."""
    saturations: Floats
    candidates: Ints
    """(k,)."""
    error: float
    """E."""


def error_slopes(description: Description, belief: IntegratedBelief) -> Slopes:
    sites = belief.sites
    return Slopes(
        *_slopes(
            belief.losses, belief.variances, belief.covariances, belief.run_variances,
            int(belief.preference().argmax()), sites.probabilities, sites.divergences, sites.points,
            description.space.owners, description.costs, description.continuous,
        )
    )  # fmt: skip


@compiled
def _errors(
    losses: Floats, variances: Floats, leader: int, weights: Floats
) -> tuple[Floats, Floats]:
    """(k, S) each: the terms of E, and how fast E falls with the variance of that loss."""
    scores = np.empty_like(losses)
    largest = -np.inf
    log_weights = np.log(weights)
    others = losses.copy()
    others[leader] = np.inf
    rivals = conditional_best(others)
    for j in range(len(losses)):
        for b in range(len(weights)):
            spread = math.sqrt(variances[j, b] + variances[leader, b])
            scores[j, b] = (losses[j, b] - losses[leader, b]) / spread
        if j != leader:
            for b in range(len(weights)):
                largest = max(largest, log_weights[b] - 0.5 * max(scores[j, b], 0.0) ** 2)
    errors, sensitivities = np.zeros_like(losses), np.zeros_like(losses)
    for j in range(len(losses)):
        if j == leader:
            continue
        for b in range(len(weights)):
            z = scores[j, b]
            if log_weights[b] - 0.5 * max(z, 0.0) ** 2 < largest - _IGNORED_LOG_RATIO:
                continue
            share, rival = weights[b], rivals[b]
            if rival != j:  # Beating the leader matters only if j also beats the strongest rival.
                spread = math.sqrt(variances[j, b] + variances[rival, b])
                share *= 2.0 * normal_cdf((losses[rival, b] - losses[j, b]) / spread)
            errors[j, b] = share * normal_cdf(-z)
            # The exact derivative has z for max(|z|, 1), and would never look into a near tie.
            slope = share * normal_pdf(z) * max(abs(z), 1.0)
            sensitivities[j, b] = slope / (2.0 * (variances[j, b] + variances[leader, b]))
            sensitivities[leader, b] += sensitivities[j, b]
    return errors, sensitivities


@compiled
def _finite_source_slopes(
    errors: Floats, weights: Floats, divergences: Floats, values: Floats, saturations: Floats
) -> None:
    """Measure each site from the leader's likeliest, which need not be the MAP."""
    at_site = np.minimum(errors.sum(axis=0), weights)
    home = np.argmax(weights - at_site)
    for source in range(len(divergences)):
        slope = curvature = 0.0
        for b in range(len(weights)):
            distance = abs(divergences[source, b] - divergences[source, home])
            slope += at_site[b] * distance
            curvature += at_site[b] * distance**2
        values[source], saturations[source] = slope, 0.5 * curvature / max(slope, 1e-300)


@compiled
def _continuous_source_slopes(
    errors: Floats, weights: Floats, divergences: Floats, points: Floats, owners: Ints,
    values: Floats, saturations: Floats,
) -> None:  # fmt: skip
    """Use each error's correlation with each parameter.

    For a linear gap this equals the KL rule. With a few hundred draws in ten dimensions it is far
    less noisy, so sources that do not matter get next to nothing.
    """
    totals = errors.sum(axis=1)
    for p, source in enumerate(owners):
        deviations = points[:, p] - (weights * points[:, p]).sum()
        spread = max((weights * deviations**2).sum(), 1e-300)
        shrinking = (weights * divergences[source]).sum() / (owners == source).sum()
        saturations[source] = 2.0 * shrinking
        for j in range(len(errors)):
            if totals[j] > 1e-150:
                covariance = errors[j] @ deviations
                # Stands in for φ(z) / max(z, 1) at the z whose tail is this total.
                density = 1.4 * totals[j] * max(1.0 - totals[j], 0.5)
                values[source] += covariance**2 / spread / density * shrinking


@compiled
def _slopes(
    losses: Floats, variances: Floats, covariances: Floats, run_variances: Floats, leader: int,
    weights: Floats, divergences: Floats, points: Floats, owners: Ints, costs: Floats,
    continuous: bool,
) -> tuple[Floats, Floats, Ints, float]:  # fmt: skip
    n_sources, n_solutions = len(costs), len(losses)
    errors, sensitivities = _errors(losses, variances, leader, weights)
    values, saturations = np.zeros(n_sources + n_solutions), np.zeros(n_sources + n_solutions)
    if continuous:
        _continuous_source_slopes(errors, weights, divergences, points, owners, values, saturations)
    else:
        _finite_source_slopes(errors, weights, divergences, values, saturations)
    values[:n_sources] *= DATA_WEIGHT / costs
    saturations[:n_sources] /= costs

    chosen = np.full(n_solutions, np.argmax(weights[: covariances.shape[1]]))
    for i in range(n_solutions):
        sensitivity = sensitivities[i]
        if sensitivity.max() == 0.0:
            continue
        best = 0.0
        for a in range(covariances.shape[1]):
            gain = 0.0
            for b in range(len(sensitivity)):
                gain += sensitivity[b] * covariances[i, a, b] ** 2
            in_batch = gain / (run_variances[i, a] + _TYPICAL_RUNS * variances[i, a])
            if in_batch > best:
                best, chosen[i] = in_batch, a
                values[n_sources + i] = gain / (run_variances[i, a] + variances[i, a])
                saturations[n_sources + i] = variances[i, a] / (
                    run_variances[i, a] + variances[i, a]
                )
    return values, saturations, chosen, errors.sum()
