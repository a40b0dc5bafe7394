"""Plain statistics of each solution's differences from a reference, on shared blocks."""

import math
from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.fast.elimination import eliminate
from ...support.fast.functions import exp, log
from ...support.numeric import Flags, Floats, Ints, filled

_SWAY_RATIOS = 0.3, 4.0, 50.0
"""Of the variance that θ causes to the noise's. Each gives a ridge, and the fits are averaged."""
_LINKS = 0.5, 0.25, 0.1
"""What a block counts that lacks the reference: linked by one solution, by two, or not at all."""
FINEST = 1e-3
"""Of the scale. Smaller differences may be rounding."""


class Tally(NamedTuple):
    """All that an agent has seen: n runs in B blocks, of k solutions, with L sources."""

    solutions: Ints
    blocks: Ints
    losses: Floats
    """Like the two above, (n,)."""
    scores: Floats
    """(B, P): each block's θ, in standard deviations of today's posterior."""
    owners: Ints
    """(P,): each parameter's source."""
    factors: Floats
    """(k, D), from 0 to 1."""
    counts: Floats
    costs: Floats
    is_open: Flags
    """Like the two above, (L,)."""
    budget: float
    left: float
    is_last: bool
    pick: int
    """The agent's last, or −1."""


class Differences(NamedTuple):
    """Each is (k,), in units of the scale. The reference's are those of its own losses."""

    runs: Floats
    unpaired: Floats
    own_variance: Floats
    pairs: Floats
    mean: Floats
    variance: Floats
    skew: Floats
    wins: Floats
    least: Floats
    most: Floats
    gap: Floats
    error: Floats
    """The variance of the `gap`."""
    noise: Floats
    sway: Floats
    """The variance that θ causes."""
    sways: Floats
    """(k, P): the same by parameter."""


@compiled
def _blank(k: int, n_parameters: int) -> Differences:
    x = filled(14, k, 0.0)
    by_parameter = filled(k, n_parameters, 0.0)
    return Differences(
        x[0],
        x[1],
        x[2],
        x[3],
        x[4],
        x[5],
        x[6],
        x[7],
        x[8],
        x[9],
        x[10],
        x[11],
        x[12],
        x[13],
        by_parameter,
    )


@compiled
def _reference(tally: Tally, found: Differences) -> int:
    """The last pick if it has been run, and otherwise the most run. −1 with no runs."""
    for run, i in enumerate(tally.solutions):
        found.runs[i] += 1
        step = tally.losses[run] - found.unpaired[i]
        found.unpaired[i] += step / found.runs[i]
        found.own_variance[i] += step * (tally.losses[run] - found.unpaired[i])
    if not len(tally.losses) or (tally.pick >= 0 and found.runs[tally.pick]):
        return tally.pick if len(tally.losses) else -1
    best = 0
    for i in range(len(found.runs)):
        if (found.runs[i], -found.unpaired[i]) > (found.runs[best], -found.unpaired[best]):
            best = i
    return best


@compiled
def _compared(tally: Tally, reference: int, usual: float) -> tuple[Floats, Floats]:
    """Each run's difference from the reference, and its weight.

    In a block without the reference, the best-known solution stands in, less its own mean gap.
    """
    (n_blocks, dimension), k = tally.scores.shape, len(tally.factors)
    by_block, by_run = filled(4, n_blocks, 0.0), filled(2, len(tally.losses), 0.0)
    baselines, trusts, nearness, stand_ins = by_block[0], by_block[1], by_block[2], by_block[3]
    differences, weights = by_run[0], by_run[1]
    for b in range(n_blocks):
        distance = 0.0
        for p in range(dimension):
            distance += tally.scores[b, p] ** 2
        nearness[b] = min((8 + 4 * dimension) / (distance + 1), 1.0) ** 2  # Early blocks fade.
        stand_ins[b], baselines[b] = -1, usual
    for run, b in enumerate(tally.blocks):
        if tally.solutions[run] == reference:
            baselines[b], trusts[b] = tally.losses[run], 1.0
    for link in _LINKS[:2]:
        sums = filled(2, k, 0.0)
        for run, b in enumerate(tally.blocks):
            i, weight = tally.solutions[run], trusts[b] * nearness[b]
            sums[0, i] += weight
            sums[1, i] += weight * (tally.losses[run] - baselines[b])
        for run, b in enumerate(tally.blocks):
            i, other = tally.solutions[run], int(stand_ins[b])
            if trusts[b] or not sums[0, i]:
                continue
            if other < 0 or (sums[0, i], -sums[1, i]) > (sums[0, other], -sums[1, other]):
                stand_ins[b], baselines[b] = i, tally.losses[run] - sums[1, i] / sums[0, i]
        for b in range(n_blocks):
            trusts[b] = trusts[b] or link * (stand_ins[b] >= 0)
    for run, b in enumerate(tally.blocks):
        i = tally.solutions[run]
        differences[run] = tally.losses[run] - (usual if i == reference else baselines[b])
        weights[run] = (trusts[b] or _LINKS[2]) * nearness[b] * (i != stand_ins[b])
    return differences, weights


@compiled
def _scale(tally: Tally, reference: int, differences: Floats, weights: Floats) -> float:
    """The usual size of a difference, where the rivals that are run most count most."""
    sums, rounding = filled(2, len(tally.factors), 0.0), 0.0
    for run, i in enumerate(tally.solutions):
        sums[0, i] += weights[run]
        sums[1, i] += weights[run] * differences[run] ** 2
        rounding = max(rounding, (1e-11 * tally.losses[run]) ** 2)
    total = logs = 0.0
    for i in range(sums.shape[1]):
        if sums[1, i] > rounding * sums[0, i]:
            weight = sums[0, i] ** 2 if i != reference else 1e-12  # It counts only if it is alone.
            total, logs = total + weight, logs + weight * log(sums[1, i] / sums[0, i])
    return exp(logs / total / 2) if total else math.sqrt(rounding) * 1e11 or 1.0


@compiled
def _add_moments(tally: Tally, differences: Floats, weights: Floats, found: Differences) -> None:
    for run, i in enumerate(tally.solutions):
        if weights[run]:
            difference, is_first = differences[run], not found.pairs[i]
            found.least[i] = difference if is_first else min(found.least[i], difference)
            found.most[i] = difference if is_first else max(found.most[i], difference)
            found.pairs[i] += weights[run]
            found.mean[i] += (difference - found.mean[i]) * weights[run] / found.pairs[i]
            if abs(difference) > FINEST:
                found.wins[i] += weights[run] if difference < 0 else -weights[run]
    for run, i in enumerate(tally.solutions):
        if weights[run]:
            offset, share = differences[run] - found.mean[i], weights[run] / found.pairs[i]
            found.variance[i] += share * offset**2
            found.skew[i] += share * offset**3


@compiled
def _products(tally: Tally, differences: Floats, weights: Floats, found: Differences) -> Floats:
    """(k, P, P + 2): weighted sums of each score times the scores, the difference and 1."""
    dimension = tally.scores.shape[1]
    sums = np.zeros((len(tally.factors), dimension, dimension + 2))
    for run, i in enumerate(tally.solutions):
        b, offset = tally.blocks[run], differences[run] - found.mean[i]
        for p in range(dimension):
            weighed = weights[run] * tally.scores[b, p]
            for q in range(p, dimension):
                sums[i, p, q] += weighed * tally.scores[b, q]
            sums[i, p, dimension] += weighed * offset
            sums[i, p, dimension + 1] += weighed
    return sums


@compiled
def _regress(products: Floats, i: int, found: Differences, work: Floats) -> None:
    """Ridge regressions of one solution's differences on θ, averaged by their likelihoods."""
    size, pairs = products.shape[1], found.pairs[i]
    squares, freedom = found.variance[i] * pairs, max(pairs - 1, 0.0)
    guess = 0.5 * (1 + found.mean[i] ** 2) / (1 + pairs)  # A few pairs may agree by chance.
    first = total = 0.0
    for ratio in _SWAY_RATIOS:
        # Eliminate [Z'Z + ridge | Z'd | mean score | identity].
        ridge = size / ratio
        for p in range(size):
            centre = products[i, p, size + 1] / pairs
            for q in range(p, size):
                work[p, q] = (
                    products[i, p, q] - centre * products[i, q, size + 1] + ridge * (p == q)
                )
            work[p, size], work[p, size + 1] = products[i, p, size], centre
            for q in range(size):
                work[p, size + 2 + q] = p == q
        eliminate(work, size, 2 * size + 2)
        residual, shift, leverage, log_volume = squares, 0.0, 1 / pairs, 0.0
        for p in range(size):
            residual -= work[p, size] ** 2
            shift += work[p, size] * work[p, size + 1]
            leverage += work[p, size + 1] ** 2
            log_volume += log(ridge * work[p, p] ** 2)
        likelihood = (log_volume - freedom * log(max(residual, 0.0) + FINEST**2)) / 2
        first = first if total else likelihood
        weight, noise = (
            exp(min(likelihood - first, 300.0)),
            (max(residual, 0.0) + guess) / (freedom + 1),
        )
        total += weight
        found.gap[i] += weight * (found.mean[i] - shift)
        found.noise[i] += weight * noise
        found.error[i] += weight * noise * leverage
        for q in range(size):
            slope = doubt = 0.0
            for p in range(q, size):
                slope += work[p, size] * work[p, size + 2 + q]
                doubt += work[p, size + 2 + q] ** 2
            found.sways[i, q] += weight * (slope**2 + noise * doubt)
    found.gap[i], found.noise[i] = found.gap[i] / total, found.noise[i] / total
    found.error[i] /= total
    for q in range(size):
        found.sways[i, q] /= total
        found.sway[i] += found.sways[i, q]


@compiled
def differences_of(tally: Tally) -> tuple[int, Differences]:
    """The reference, and the statistics."""
    k, dimension = len(tally.factors), tally.scores.shape[1]
    found = _blank(k, dimension)
    reference = _reference(tally, found)
    if reference < 0:
        return reference, found
    usual = found.unpaired[reference]
    differences, weights = _compared(tally, reference, usual)
    scale = _scale(tally, reference, differences, weights)
    for run in range(len(differences)):
        differences[run] /= scale
    _add_moments(tally, differences, weights, found)
    products = _products(tally, differences, weights, found)
    work = filled(dimension, 2 * dimension + 2, 0.0)
    for i in range(k):
        if found.runs[i]:
            found.unpaired[i] = (found.unpaired[i] - usual) / scale
            found.own_variance[i] /= found.runs[i] * scale**2
        if found.pairs[i]:
            _regress(products, i, found, work)
            found.wins[i] /= found.pairs[i]
            found.skew[i] /= (found.variance[i] + FINEST**2) ** 1.5
    found.mean[reference] = found.gap[reference] = found.wins[reference] = 0.0
    return reference, found
