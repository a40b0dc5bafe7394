"""Unit-free facts about the posterior, in one form for both models. None says what to buy."""

import math
from typing import NamedTuple

import numpy as np

from ...belief.local.gaps import COUNT, INPUTS, LEADER, LEVEL, MARGIN, Gaps
from ...belief.local.paired import PairedBelief
from ...belief.models import Model
from ...belief.process.kernel import AtSites
from ...belief.process.sites import Sites
from ...compiling import compiled
from ...fast.functions import normal
from ...numeric import Floats, Ints, average, filled, largest

SEPARATION, SPREAD = range(2)
"""Of a source. SEPARATION: the KL divergence of one observation between where the leader loses and
where it wins. SPREAD: the posterior's variance, in units of one observation's."""

GAP, TIE, SIMULATED, OWN, UNCERTAINTY = range(5)
"""Of a solution. GAP: to the leader, in standard deviations. TIE: the density of that gap at 0.
SIMULATED: the share of its variance that is simulation error. OWN: this solution's share of that.
UNCERTAINTY: the variance of its mean, in units of one run's. The leader has its rivals' sum of TIE,
and their other facts weighed by it."""


class Facts(NamedTuple):
    sources: Floats
    """(2, L)."""
    solutions: Floats
    """(5, k)."""
    columns: Ints
    """(k,): the likeliest design point at which each solution ties with the leader."""


def facts_of(belief: Model, leader: int) -> Facts:
    if isinstance(belief, PairedBelief):
        counts, owners = (
            belief.observation["source_totals"][:, 0].copy(),
            belief.description.space.owners,
        )
        sources, solutions = _paired(
            belief.gaps, belief.preference(), owners, counts, belief.tolerance
        )
        return Facts(sources, solutions, np.zeros(solutions.shape[1], dtype=np.int64))
    return process_facts(
        belief.at_sites, belief.run_variances, belief.sites, leader, belief.tolerance
    )


@compiled
def _leaders_facts(solutions: Floats, leader: int) -> None:
    total = gap = simulated = own = 0.0
    for j in range(solutions.shape[1]):
        tie = (solutions[TIE, j] + 1e-300) * (j != leader)
        total, gap = total + tie, gap + tie * solutions[GAP, j]
        simulated, own = simulated + tie * solutions[SIMULATED, j], own + tie * solutions[OWN, j]
    solutions[GAP, leader], solutions[SIMULATED, leader] = gap / total, simulated / total
    solutions[OWN, leader], solutions[TIE, leader] = 1.0 - own / total, total


@compiled
def _paired(
    gaps: Gaps, preference: Floats, owners: Ints, counts: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    facts, k = gaps.facts, len(preference)
    sources, solutions, total = np.zeros((2, len(counts))), np.zeros((5, k)), 1e-300
    sources[SPREAD] = 1.0 / np.maximum(counts, 1.0)
    solutions[UNCERTAINTY] = 1.0 / (facts[COUNT] + 1.0)
    for j in range(k):
        if j == gaps.leader or gaps.twins[j]:
            continue
        simulated = facts[LEVEL, j] + facts[LEADER, j]
        variance = simulated + facts[INPUTS, j]
        z = (facts[MARGIN, j] + tolerance) / math.sqrt(variance)
        solutions[GAP, j], solutions[TIE, j] = z, normal(z)[1]
        solutions[SIMULATED, j], solutions[OWN, j] = (
            simulated / variance,
            facts[LEVEL, j] / simulated,
        )
        squares = gaps.coefficients[j, 1 : 1 + len(owners)] ** 2
        squares += (facts[INPUTS, j] - squares.sum()) / len(owners)
        # Given that the gap is below 0, it lies about this many deviations from its mean.
        reach, total = max(z, 0.0) + 0.8, total + preference[j]
        for p, source in enumerate(owners):
            shift = reach**2 * squares[p] / variance
            sources[SEPARATION, source] += preference[j] * 0.5 * shift * sources[SPREAD, source]
    sources[SEPARATION] /= total
    _leaders_facts(solutions, gaps.leader)
    return sources, solutions


@compiled
def _source_facts(sites: Sites, losing: Floats) -> Floats:
    facts, weights = filled(2, len(sites.coefficients), 0.0), sites.probabilities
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
                first_shift, second_shift = (
                    first_shift + contrast[b] * x,
                    second_shift + contrast[b] * y,
                )
                product += weights[b] * x * y
            facts[SEPARATION, source] += 0.5 * first_shift * second_shift
            facts[SPREAD, source] += product - first * second
        for fact in (SEPARATION, SPREAD):
            facts[fact, source] = max(facts[fact, source], 0.0)
    return facts


@compiled
def process_facts(
    posterior: AtSites, run_variances: Floats, sites: Sites, leader: int, tolerance: float
) -> Facts:
    (losses, variances, _), weights, n_candidates = (
        posterior,
        sites.probabilities,
        len(sites.columns),
    )
    solutions, ties = filled(5, len(losses), 0.0), filled(len(losses), n_candidates, 0.0)
    losing = filled(1, len(weights), 0.0)[0]
    for j in range(len(losses)):
        if j == leader:
            continue
        mean = square = own = theirs = 0.0
        for b in range(len(weights)):
            gap = losses[j, b] - losses[leader, b] + tolerance
            mean, square = mean + weights[b] * gap, square + weights[b] * gap**2
            own, theirs = (
                own + weights[b] * variances[j, b],
                theirs + weights[b] * variances[leader, b],
            )
            z = gap / math.sqrt(variances[j, b] + variances[leader, b])
            if z < 8.0 and weights[b] > 1e-14:
                chance, density = normal(-z)
                tie = weights[b] * density
                solutions[TIE, j] += tie
                losing[b] += weights[b] * chance
                if b < n_candidates:
                    ties[j, b], ties[leader, b] = tie, ties[leader, b] + tie
        variance = max(square - mean**2, 0.0) + own + theirs
        solutions[GAP, j] = mean / math.sqrt(variance)
        solutions[SIMULATED, j], solutions[OWN, j] = (own + theirs) / variance, own / (own + theirs)
    _leaders_facts(solutions, leader)
    columns = np.empty(len(losses), dtype=np.int64)
    for i in range(len(losses)):
        a = np.argmax(ties[i]) if largest(ties[i]) > 0.0 else sites.mode
        columns[i], solutions[UNCERTAINTY, i] = (
            sites.columns[a],
            variances[i, a] / run_variances[i, a],
        )
    return Facts(_source_facts(sites, losing), solutions, columns)
