"""How fast each way of spending lowers the chance that the leader is not the best.

With leader i*, that chance is about E = Σ_b π_b Σ_{j≠i*} Φ(−z_jb), where z_jb is j's gap to the
leader at site b over its standard deviation. An observation shrinks π_b at the rate of its KL
divergence. A run of i at candidate a shrinks the variance at b by C_i(a, b)² / (λ² + C_i(a, a)).
"""

import math

import numpy as np

from ...support.fast.compiling import compiled
from ...support.fast.functions import log, normal
from ...support.numeric import Floats, Ints, average, filled, largest
from ..gaussian.integrated import IntegratedBelief
from ..gaussian.kernel import AtSites
from ..gaussian.sites import Sites
from ..models import leader_of
from ..preference import conditional_best
from .slopes import Slopes

DATA_WEIGHT = 1.4
"""Data also tell later runs where to go, which a slope misses. Chosen on training problems."""
_TYPICAL_RUNS = 10.0
_IGNORED_LOG_RATIO = 10.0


def gaussian_slopes(belief: IntegratedBelief) -> Slopes:
    description = belief.description
    return slopes_at(
        belief.at_sites,
        belief.run_variances,
        belief.sites,
        leader_of(belief),
        belief.tolerance,
        description.costs,
        not description.continuous,
    )


@compiled
def slopes_at(
    posterior: AtSites,
    run_variances: Floats,
    sites: Sites,
    leader: int,
    tolerance: float,
    costs: Floats,
    exact: bool,
) -> Slopes:
    (losses, variances, covariances), weights = posterior, sites.probabilities
    errors, sensitivities = _errors(losses, variances, leader, weights, tolerance)
    n_sources = len(costs)
    both = filled(2, n_sources + len(losses), 0.0)
    values, saturations = both[0], both[1]
    _source_slopes(
        errors, weights, sites.coefficients, sites.expectations, exact, values, saturations
    )
    for source, cost in enumerate(costs):
        values[source] *= DATA_WEIGHT / cost
        saturations[source] /= cost
    chosen = _run_slopes(
        sensitivities,
        variances,
        covariances,
        run_variances,
        weights,
        values[n_sources:],
        saturations[n_sources:],
    )
    for i, candidate in enumerate(chosen):
        chosen[i] = sites.columns[candidate]
    return Slopes(values, saturations, chosen, average(errors.ravel()) * errors.size)


@compiled
def _errors(
    losses: Floats, variances: Floats, leader: int, weights: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """(k, S) each: the terms of E, and how fast E falls with the variance of that loss."""
    k, n_sites = losses.shape
    log_weights, exponents = np.empty(n_sites), filled(k, n_sites, -np.inf)
    for b in range(n_sites):
        log_weights[b] = log(weights[b])
    scores, others = np.empty((k, n_sites)), np.empty((k, n_sites))
    for j in range(k):
        for b in range(n_sites):
            others[j, b] = np.inf if j == leader else losses[j, b]
    rivals = conditional_best(others)
    rival_losses = np.empty(n_sites)
    rival_variances = np.empty(n_sites)
    for b, rival in enumerate(rivals):
        rival_losses[b], rival_variances[b] = losses[rival, b], variances[rival, b]
    for j in range(k):
        if j == leader:
            continue
        for b in range(n_sites):
            spread = math.sqrt(variances[j, b] + variances[leader, b])
            scores[j, b] = z = (losses[j, b] - losses[leader, b] + tolerance) / spread
            exponents[j, b] = log_weights[b] - 0.5 * max(z, 0.0) ** 2
    least, shares = largest(exponents.ravel()) - _IGNORED_LOG_RATIO, np.empty(n_sites)
    errors, sensitivities = filled(k, n_sites, 0.0), filled(k, n_sites, 0.0)
    for j in range(k):
        if j == leader or largest(exponents[j]) < least:
            continue
        # Beating the leader matters only if j also beats the strongest rival.
        for b in range(n_sites):
            spread = math.sqrt(variances[j, b] + rival_variances[b])
            shares[b] = 2.0 * normal((rival_losses[b] - losses[j, b]) / spread)[0]
        for b in range(n_sites):
            share = weights[b] if rivals[b] == j else weights[b] * shares[b]
            shares[b] = 0.0 if exponents[j, b] < least else share
        for b in range(n_sites):
            chance, density = normal(-scores[j, b])
            # The exact derivative has z for max(|z|, 1), and would never look into a near tie.
            errors[j, b] = shares[b] * chance
            sensitivities[j, b] = density * max(abs(scores[j, b]), 1.0)
        for b in range(n_sites):
            sensitivities[j, b] *= shares[b] / (2.0 * (variances[j, b] + variances[leader, b]))
        for b in range(n_sites):
            sensitivities[leader, b] += sensitivities[j, b]
    return errors, sensitivities


@compiled
def _moments(weights: Floats, coefficients: Floats, expectations: Floats, means: Floats) -> float:
    """Fill `means` (2, 2) for one source, and return its spread in units of twice the KL."""
    total, spread = max(average(weights) * len(weights), 1e-300), 0.0
    for term in range(2):
        coefficient = expectation = product = 0.0
        # Measured from the first site, so that the covariance keeps its digits.
        row, other = coefficients[term + 1], expectations[term + 1]
        for b in range(len(weights)):
            coefficient += weights[b] * (row[b] - row[0])
            expectation += weights[b] * (other[b] - other[0])
            product += weights[b] * (row[b] - row[0]) * (other[b] - other[0])
        means[term, 0], means[term, 1] = coefficient / total, expectation / total
        spread += product / total - means[term, 0] * means[term, 1]
    return max(spread, 0.0)


@compiled
def _source_slopes(
    errors: Floats,
    weights: Floats,
    coefficients: Floats,
    expectations: Floats,
    exact: bool,
    values: Floats,
    saturations: Floats,
) -> None:
    """Data shrink an error at the rate of the KL between its sites and those where the leader wins.

    Only the difference between the two groups counts: a parameter that is spread alike over both
    is not worth learning. A wider spread, as when a rival wins on both sides, counts only if the
    sites are `exact`, since among a few hundred draws it is mostly noise.
    """
    totals, right = np.empty(len(errors)), np.empty(len(weights))
    for j in range(len(errors)):
        totals[j] = average(errors[j]) * len(weights)
    for b, weight in enumerate(weights):
        wrong = 0.0
        for j in range(len(errors)):
            wrong += errors[j, b]
        right[b] = max(weight - wrong, 1e-3 * weight)
    home, away = np.empty((2, 2)), np.empty((2, 2))
    for source in range(len(coefficients)):
        spread = _moments(right, coefficients[source], expectations[source], home)
        curvature = 0.0
        for j in range(len(errors)):
            if totals[j] > 0.0:
                wider = (
                    _moments(errors[j], coefficients[source], expectations[source], away) - spread
                )
                rate = 0.5 * max(wider, 0.0) if exact else 0.0
                for term in range(2):
                    rate += 0.5 * (away[term, 0] - home[term, 0]) * (away[term, 1] - home[term, 1])
                gain = totals[j] * max(1.0 - totals[j], 0.5) * max(rate, 0.0)
                values[source] += gain
                curvature += gain * rate
        saturations[source] = spread + 0.5 * curvature / max(values[source], 1e-300)


@compiled
def _run_slopes(
    sensitivities: Floats,
    variances: Floats,
    covariances: Floats,
    run_variances: Floats,
    weights: Floats,
    values: Floats,
    saturations: Floats,
) -> Ints:
    """Fill in each solution's slope at its most useful candidate, and return those."""
    chosen, likeliest = np.empty(len(values), np.int64), np.argmax(weights[: covariances.shape[1]])
    for i in range(len(values)):
        sensitivity, chosen[i] = sensitivities[i], likeliest
        if largest(sensitivity) == 0.0:
            continue
        best = 0.0
        for a in range(covariances.shape[1]):
            gain = 0.0
            for b in range(len(sensitivity)):
                gain += sensitivity[b] * covariances[i, a, b] ** 2
            in_batch = gain / (run_variances[i, a] + _TYPICAL_RUNS * variances[i, a])
            if in_batch > best:
                best, chosen[i] = in_batch, a
                values[i] = gain / (run_variances[i, a] + variances[i, a])
                saturations[i] = variances[i, a] / (run_variances[i, a] + variances[i, a])
    return chosen
