"""Unit-free facts about the posterior, in one form for both models."""

import math
from typing import NamedTuple

import numpy as np

from osar_env.belief.gaussian.kernel import AtSites
from osar_env.belief.gaussian.sites import Sites
from osar_env.belief.joint.model import JointBelief
from osar_env.belief.models import Model
from osar_env.belief.value.joint_slopes import source_variances
from osar_env.support.fast.compiling import compiled
from osar_env.support.fast.functions import normal
from osar_env.support.numeric import Floats, Ints, average, filled, largest


class SolutionFacts(NamedTuple):
    """Each is (k,). The leader has its rivals' sum of `tie`, and their next two weighed by it."""

    tie: Floats
    """The density at 0 of the gap to the leader."""
    gap: Floats
    """In standard deviations."""
    simulated: Floats
    """The share of the gap's variance that is simulation error."""
    own: Floats
    """This solution's share of that error."""
    uncertainty: Floats
    """The variance of its mean, in units of one run's."""


class Facts(NamedTuple):
    separation: Floats
    """(L,): the KL divergence of one observation between where the leader loses and wins."""
    spread: Floats
    """(L,): the posterior's variance, in units of one observation's."""
    solutions: SolutionFacts
    columns: Ints
    """(k,): the likeliest design point at which each solution ties with the leader."""


def facts_of(belief: Model, leader: int) -> Facts:
    if isinstance(belief, JointBelief):
        return _joint_facts(belief)
    return gaussian_facts(
        belief.at_sites, belief.run_variances, belief.sites, leader, belief.tolerance
    )


@compiled
def _blank(k: int) -> SolutionFacts:
    rows = filled(5, k, 0.0)
    return SolutionFacts(rows[0], rows[1], rows[2], rows[3], rows[4])


@compiled
def _leaders_facts(solutions: SolutionFacts, leader: int) -> None:
    total = gap = simulated = own = 0.0
    for j in range(len(solutions.tie)):
        tie = (solutions.tie[j] + 1e-300) * (j != leader)
        total, gap = total + tie, gap + tie * solutions.gap[j]
        simulated, own = simulated + tie * solutions.simulated[j], own + tie * solutions.own[j]
    solutions.gap[leader], solutions.simulated[leader] = gap / total, simulated / total
    solutions.own[leader], solutions.tie[leader] = 1.0 - own / total, total


def _joint_facts(belief: JointBelief) -> Facts:
    summary = belief.summary
    rivalry, counts, is_rival = summary.rivalry, summary.surface.counts, ~summary.twins
    variances = rivalry.deviations**2
    scores = is_rival * (rivalry.means + summary.tolerance) / rivalry.deviations
    solutions = SolutionFacts(
        tie=is_rival * np.exp(-0.5 * scores**2) / math.sqrt(2 * math.pi),
        gap=scores,
        simulated=is_rival * rivalry.simulated / variances,
        own=is_rival * (1 - (counts + 1) / (counts + counts[summary.leader] + 2) / 2),
        uncertainty=1 / (counts + 1),
    )
    _leaders_facts(solutions, summary.leader)
    spread = 1 / np.maximum(belief.observation["source_totals"][:, 0], 1.0)
    # Given that a gap is below 0, it lies about this many deviations from its mean.
    reach, chances = np.maximum(scores, 0) + 0.8, is_rival * belief.preference()
    shifts = (
        (chances * reach**2 / variances)
        @ source_variances(belief.description.space, summary.surface, rivalry.by_term)
        / (chances.sum() + 1e-300)
    )
    return Facts(0.5 * shifts * spread, spread, solutions, np.zeros(len(counts), dtype=np.int64))


@compiled
def _source_facts(sites: Sites, losing: Floats) -> tuple[Floats, Floats]:
    facts, weights = filled(2, len(sites.coefficients), 0.0), sites.probabilities
    separation, spread = facts[0], facts[1]
    winning, contrast = np.empty(len(weights)), np.empty(len(weights))
    for b, weight in enumerate(weights):
        losing[b] = min(losing[b], weight)
        winning[b] = max(weight - losing[b], 1e-3 * weight)
    lost, won = max(average(losing), 1e-300) * len(weights), average(winning) * len(weights)
    for b in range(len(weights)):
        contrast[b] = losing[b] / lost - winning[b] / won
    for source in range(facts.shape[1]):
        for term in (1, 2):
            natural, mean = sites.coefficients[source, term], sites.expectations[source, term]
            first = second = product = first_shift = second_shift = 0.0
            for b in range(len(weights)):
                x, y = natural[b] - natural[sites.mode], mean[b] - mean[sites.mode]
                first, second = first + weights[b] * x, second + weights[b] * y
                first_shift = first_shift + contrast[b] * x
                second_shift = second_shift + contrast[b] * y
                product += weights[b] * x * y
            separation[source] += 0.5 * first_shift * second_shift
            spread[source] += product - first * second
        separation[source], spread[source] = max(separation[source], 0.0), max(spread[source], 0.0)
    return separation, spread


@compiled
def gaussian_facts(
    posterior: AtSites, run_variances: Floats, sites: Sites, leader: int, tolerance: float
) -> Facts:
    losses, variances, _ = posterior
    weights = sites.probabilities
    n_candidates = len(sites.columns)
    solutions, ties = _blank(len(losses)), filled(len(losses), n_candidates, 0.0)
    losing = filled(1, len(weights), 0.0)[0]
    for j in range(len(losses)):
        if j == leader:
            continue
        mean = square = own = theirs = 0.0
        for b in range(len(weights)):
            gap = losses[j, b] - losses[leader, b] + tolerance
            mean, square = mean + weights[b] * gap, square + weights[b] * gap**2
            own = own + weights[b] * variances[j, b]
            theirs = theirs + weights[b] * variances[leader, b]
            z = gap / math.sqrt(variances[j, b] + variances[leader, b])
            if z < 8.0 and weights[b] > 1e-14:
                chance, density = normal(-z)
                tie = weights[b] * density
                solutions.tie[j] += tie
                losing[b] += weights[b] * chance
                if b < n_candidates:
                    ties[j, b], ties[leader, b] = tie, ties[leader, b] + tie
        variance = max(square - mean**2, 0.0) + own + theirs
        solutions.gap[j] = mean / math.sqrt(variance)
        solutions.simulated[j], solutions.own[j] = (own + theirs) / variance, own / (own + theirs)
    _leaders_facts(solutions, leader)
    columns = np.empty(len(losses), dtype=np.int64)
    for i in range(len(losses)):
        a = np.argmax(ties[i]) if largest(ties[i]) > 0.0 else sites.mode
        columns[i] = sites.columns[a]
        solutions.uncertainty[i] = variances[i, a] / run_variances[i, a]
    separation, spread = _source_facts(sites, losing)
    return Facts(separation, spread, solutions, columns)
