"""From the fitted gaps to each solution's chance of being best, or good enough."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...space import unit_halton
from ...support.compiling import compiled
from ...support.numeric import Floats
from .gaps import INPUTS, LEADER, LEVEL, LOADING, MARGIN, SHAPE, Gaps
from .surface import predict

_DRAWS = 4
"""Of the fitting errors, at each site."""
_STRIDE = 37
_NEGLIGIBLE_Z = 8.0
_MISFIT, _MISFIT_PER_PARAMETER = 0.1, 0.04
"""What the fit may miss of a gap, as a share of its variance. Chosen on training problems."""

PREFERENCE, GOOD, THREAT = range(3)
"""A solution's chances: of being best; of being within the tolerance; and of being best by more
than the tolerance over the leader."""


class Quadrature(NamedTuple):
    """S weighted sites that reach into the tails, where errors lie."""

    levels: Floats
    """(P, S) quantile levels of θ."""
    weights: Floats
    shared: Floats
    """(S,): the leader's fitting error, in standard deviations."""
    errors: Floats
    """Standard normal numbers, of which each rival takes another stretch."""


@lru_cache(maxsize=16)
def quadrature(dimension: int) -> Quadrature:
    from scipy.special import ndtr, ndtri

    half = ndtri(unit_halton(max(128, 4 * dimension), dimension + 1))
    # Mirrored and whitened, the sites have the normal's first three moments in every direction.
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    scores, widening = np.vstack([half, -half]).T, 1 + 1.0 / (dimension + 1) ** 0.8
    weights = np.exp(-0.5 * (widening**2 - 1) * (scores**2).sum(axis=0))
    scores = np.ascontiguousarray(widening * scores)
    size = _DRAWS * len(weights)
    errors = np.random.default_rng(0).permutation(ndtri((np.arange(size) + 0.5) / size))
    levels = ndtr(scores[:-1]).clip(1e-9, 1 - 1e-9)
    return Quadrature(levels, weights / weights.sum(), scores[-1], np.tile(errors, 2))


@compiled
def _standardised(sites: Floats, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """The sites' z, and the mean of its squares at each."""
    scores, remoteness = np.empty_like(sites), np.zeros(sites.shape[1])
    for p in range(len(sites)):
        for s in range(sites.shape[1]):
            scores[p, s] = (sites[p, s] - centre[p]) / spread[p]
            remoteness[s] += scores[p, s] ** 2 / len(sites)
    return scores, remoteness


@compiled
def _share_out(drawn: Floats, weights: Floats, tolerance: float, found: Floats) -> None:
    """Add what the drawn gaps of the rivals, (rivals, `_DRAWS`, S), say of each to `found`."""
    least = np.zeros(drawn.shape[1:])
    for gaps in drawn:
        least = np.minimum(least, gaps)
    for rival, gaps in enumerate(drawn):
        best = near = threat = 0.0
        for d in range(_DRAWS):
            for s in range(len(weights)):
                wins = gaps[d, s] <= least[d, s]
                best += weights[s] * wins
                near += weights[s] * (least[d, s] < gaps[d, s] <= least[d, s] + tolerance)
                threat += weights[s] * (wins & (gaps[d, s] < -tolerance))
        found[PREFERENCE, rival] += best / _DRAWS
        found[GOOD, rival] += near / _DRAWS
        found[THREAT, rival] += threat / _DRAWS


@compiled
def chances(
    gaps: Gaps,
    sites: Floats,
    centre: Floats,
    spread: Floats,
    rule: Quadrature,
    tolerance: float,
    unseen: float,
) -> Floats:
    """(3, k). The leader's chances are integrated, and the rest is shared out by draws.

    `sites` is (P, S) on the free scale. `unseen` is the chance that the runs mislead altogether.
    """
    a, facts, k, weights = gaps.leader, gaps.facts, len(gaps.twins), rule.weights
    scores, remoteness = _standardised(sites, centre, spread)
    family = gaps.twins | (np.arange(k) == a)
    doubt = np.sqrt(facts[LEVEL] + facts[INPUTS] + facts[LEADER])
    rivals = np.flatnonzero(~family & (facts[MARGIN] < _NEGLIGIBLE_Z * doubt))
    rivals = rivals[np.argsort(facts[MARGIN][rivals])]  # So that labels do not matter.
    drawn, found = np.empty((len(rivals), _DRAWS, len(weights))), np.zeros((3, len(rivals)))
    wins, suffices, misfit = (
        weights.copy(),
        weights.copy(),
        _MISFIT_PER_PARAMETER * (len(sites) - 1),
    )
    for rank, j in enumerate(rivals):
        means = predict(gaps.coefficients[j], gaps.directions[j], scores)
        shared = facts[LOADING, j] * math.sqrt(facts[LEVEL, a])
        own = facts[LEVEL, j] + max(facts[LEADER, j] - shared**2, 0.0)
        own += _MISFIT * facts[INPUTS, j] + misfit * (facts[INPUTS, j] + 0.5 * facts[LEVEL, j])
        means += facts[MARGIN, j] - gaps.coefficients[j, 0] + shared * rule.shared
        deviations = np.sqrt(own + facts[SHAPE, j] * remoteness)
        behind = _upper_tails(means / deviations)
        beyond = _upper_tails((means + tolerance) / deviations) if tolerance else behind
        wins, suffices = wins * (1.0 - behind), suffices * (1.0 - beyond)
        # These keep a chance that is too slight for any draw in its proportion.
        found[PREFERENCE, rank] = 1e-3 * (weights * behind).sum()
        found[THREAT, rank] = 1e-3 * (weights * beyond).sum()
        for d in range(_DRAWS):
            errors = rule.errors[(rank * _STRIDE + d * len(weights)) % (_DRAWS * len(weights)) :]
            for s in range(len(weights)):
                drawn[rank, d, s] = means[s] + deviations[s] * errors[s]
    _share_out(drawn, weights, tolerance, found)
    found[PREFERENCE] *= (weights - wins).sum() / max(found[PREFERENCE].sum(), 1e-300)
    found[THREAT] *= (weights - suffices).sum() / max(found[THREAT].sum(), 1e-300)
    result = np.zeros((3, k))
    for rank, j in enumerate(rivals):
        result[PREFERENCE, j], result[THREAT, j] = found[PREFERENCE, rank], found[THREAT, rank]
        result[GOOD, j] = min(found[PREFERENCE, rank] + found[GOOD, rank], 1.0)
    for i in np.flatnonzero(family):
        result[PREFERENCE, i], result[GOOD, i] = wins.sum() / family.sum(), min(suffices.sum(), 1.0)
    for row in (PREFERENCE, GOOD):
        result[row] = (1.0 - unseen) * result[row] + unseen / k
    return result


@compiled
def _upper_tails(scores: Floats) -> Floats:
    """P(Z > score) to 3e-7, by Abramowitz and Stegun's 7.1.28, which the compiler can vectorise."""
    tails = np.empty_like(scores)
    for n, score in enumerate(scores):
        x = min(abs(score), 40.0) * math.sqrt(0.5)
        series = 0.0092705272 + x * (0.0001520143 + x * (0.0002765672 + x * 0.0000430638))
        tail = 0.5 / (1.0 + x * (0.0705230784 + x * (0.0422820123 + x * series))) ** 16
        tails[n] = tail if score > 0.0 else 1.0 - tail
    return tails
