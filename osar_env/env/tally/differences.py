"""Plain statistics of each solution's differences from a reference, on shared blocks.

For each solution, the differences are regressed on the blocks' θ (Hoerl and Kennard, 1970):

    difference[b] = gap + slopes · x[b] + e[b],    e[b] ~ Normal(0, noise / weight[b])
    slopes ~ Normal(0, ratio · noise / P)

x is θ in posterior standard deviations, plus what the block's runs drew (see `belief/draws.py`).
So the `gap` is the mean difference under today's posterior, and a slope's square is the variance
that its parameter still causes, which is called its *sway*.
"""

import math
from typing import NamedTuple

import numpy as np

from ...belief.draws import block_deviations, without_remainders
from ...support.fast.compiling import compiled_helper
from ...support.fast.elimination import eliminate
from ...support.fast.functions import exp, log
from ...support.numeric import Floats, filled
from .history import History

_SWAY_RATIOS = 0.3, 4.0, 50.0
"""Of the variance that θ causes to the noise's. Each gives a ridge, and the fits are averaged."""
_LINKED_TRUSTS = 0.5, 0.25
"""What a block counts that lacks the reference, if one solution links it to that, or two."""
_UNLINKED_TRUST = 0.1
_ROUNDING = 1e-11
"""Of a loss."""
FINEST = 1e-3
"""Of the scale. Smaller differences may be rounding."""


class Differences(NamedTuple):
    """Each is (k,), in units of the scale. The reference's are those of its own losses."""

    runs: Floats
    unpaired: Floats
    """The plain mean, less the reference's."""
    own_variance: Floats
    pairs: Floats
    """The sum of the runs' weights. The next six are weighted statistics of the differences."""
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


@compiled_helper
def _blank(k: int, n_parameters: int) -> Differences:
    zeros = filled(14, k, 0.0)  # One allocation is quicker than fourteen.
    return Differences(
        runs=zeros[0],
        unpaired=zeros[1],
        own_variance=zeros[2],
        pairs=zeros[3],
        mean=zeros[4],
        variance=zeros[5],
        skew=zeros[6],
        wins=zeros[7],
        least=zeros[8],
        most=zeros[9],
        gap=zeros[10],
        error=zeros[11],
        noise=zeros[12],
        sway=zeros[13],
        sways=filled(k, n_parameters, 0.0),
    )


@compiled_helper
def _add_own_moments(history: History, losses: Floats, found: Differences) -> None:
    """Each solution's runs, mean and sum of squares, by Welford's update."""
    for run, i in enumerate(history.solutions):
        found.runs[i] += 1
        step = losses[run] - found.unpaired[i]
        found.unpaired[i] += step / found.runs[i]
        found.own_variance[i] += step * (losses[run] - found.unpaired[i])


@compiled_helper
def _reference(pick: int, found: Differences) -> int:
    """The latest pick if it has been run. Otherwise the most run, and of those the best."""
    if pick >= 0 and found.runs[pick]:
        return pick
    best = 0
    for i in range(len(found.runs)):
        if (found.runs[i], -found.unpaired[i]) > (found.runs[best], -found.unpaired[best]):
            best = i
    return best


@compiled_helper
def _nearness(scores: Floats) -> Floats:
    """(B,): 1 for a typical θ of today's posterior. Early, distant blocks fade."""
    n_blocks, dimension = scores.shape
    nearness = np.empty(n_blocks)
    for b in range(n_blocks):
        distance = 0.0
        for p in range(dimension):
            distance += scores[b, p] ** 2
        nearness[b] = min((8 + 4 * dimension) / (distance + 1), 1.0) ** 2
    return nearness


@compiled_helper
def _compared(history: History, losses: Floats, reference: int, usual: float) -> Floats:
    """(2, n): each run's difference from the reference, and its weight.

    In a block without the reference, the best-known solution stands in, less its own mean gap.
    Failing that, the reference's `usual` loss does.
    """
    k = len(history.factors)
    n_blocks = len(history.scores)
    nearness = _nearness(history.scores)
    baselines = filled(1, n_blocks, usual)[0]
    trusts = filled(1, n_blocks, 0.0)[0]
    stand_ins = filled(1, n_blocks, -1.0)[0]
    for run, b in enumerate(history.blocks):
        if history.solutions[run] == reference:
            baselines[b] = losses[run]
            trusts[b] = 1.0

    for linked_trust in _LINKED_TRUSTS:
        known = filled(1, k, 0.0)[0]
        gap_sums = filled(1, k, 0.0)[0]
        for run, b in enumerate(history.blocks):
            i = history.solutions[run]
            known[i] += trusts[b] * nearness[b]
            gap_sums[i] += trusts[b] * nearness[b] * (losses[run] - baselines[b])
        for run, b in enumerate(history.blocks):
            i = history.solutions[run]
            if trusts[b] or not known[i]:
                continue
            other = int(stand_ins[b])
            if other < 0 or (known[i], -gap_sums[i]) > (known[other], -gap_sums[other]):
                stand_ins[b] = i
                baselines[b] = losses[run] - gap_sums[i] / known[i]
        for b in range(n_blocks):
            if not trusts[b] and stand_ins[b] >= 0:
                trusts[b] = linked_trust

    compared = filled(2, len(losses), 0.0)
    for run, b in enumerate(history.blocks):
        i = history.solutions[run]
        compared[0, run] = losses[run] - (usual if i == reference else baselines[b])
        if i != stand_ins[b]:  # A stand-in's own run says nothing new of its gap.
            compared[1, run] = (trusts[b] or _UNLINKED_TRUST) * nearness[b]
    return compared


@compiled_helper
def _scale(history: History, reference: int, differences: Floats, weights: Floats) -> float:
    """The usual size of a difference: a geometric mean, led by the rivals that are run most."""
    k = len(history.factors)
    pairs = filled(1, k, 0.0)[0]
    squares = filled(1, k, 0.0)[0]
    largest_loss = 0.0
    for run, i in enumerate(history.solutions):
        pairs[i] += weights[run]
        squares[i] += weights[run] * differences[run] ** 2
        largest_loss = max(largest_loss, abs(history.losses[run]))
    total = 0.0
    logs = 0.0
    for i in range(k):
        if squares[i] > (_ROUNDING * largest_loss) ** 2 * pairs[i]:
            weight = pairs[i] ** 2 if i != reference else 1e-12  # It counts only if it is alone.
            total += weight
            logs += weight * log(squares[i] / pairs[i])
    if total:
        return exp(logs / total / 2)
    return largest_loss or 1.0


@compiled_helper
def _add_moments(
    history: History, differences: Floats, weights: Floats, found: Differences
) -> None:
    for run, i in enumerate(history.solutions):
        if not weights[run]:
            continue
        difference = differences[run]
        if not found.pairs[i]:
            found.least[i] = found.most[i] = difference
        found.least[i] = min(found.least[i], difference)
        found.most[i] = max(found.most[i], difference)
        found.pairs[i] += weights[run]
        found.mean[i] += (difference - found.mean[i]) * weights[run] / found.pairs[i]
        if abs(difference) > FINEST:
            found.wins[i] += weights[run] if difference < 0 else -weights[run]
    for run, i in enumerate(history.solutions):
        if weights[run]:
            offset = differences[run] - found.mean[i]
            share = weights[run] / found.pairs[i]
            found.variance[i] += share * offset**2
            found.skew[i] += share * offset**3


@compiled_helper
def _regressors(scores: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """The (B, P) values of x, each over its deviation; and the (P,) squares of those.

    The draws widen a parameter's x far more than they steepen its slope. So divided, all parameters
    can have the same prior.
    """
    regressors = scores.copy()
    variances = filled(1, scores.shape[1], 1.0)[0]
    for p in range(len(deviations)):
        for b in range(len(scores)):
            variances[p] += deviations[p, b] ** 2 / len(scores)
        shrinking = 1 / math.sqrt(variances[p])
        for b in range(len(scores)):
            regressors[b, p] = (scores[b, p] + deviations[p, b]) * shrinking
    return regressors, variances


@compiled_helper
def _products(
    history: History, regressors: Floats, differences: Floats, weights: Floats, found: Differences
) -> Floats:
    """(k, P, P + 2): weighted sums of each regressor times the regressors, the difference and 1."""
    dimension = regressors.shape[1]
    sums = np.zeros((len(history.factors), dimension, dimension + 2))
    for run, i in enumerate(history.solutions):
        b = history.blocks[run]
        offset = differences[run] - found.mean[i]
        for p in range(dimension):
            weighed = weights[run] * regressors[b, p]
            for q in range(p, dimension):
                sums[i, p, q] += weighed * regressors[b, q]
            sums[i, p, dimension] += weighed * offset
            sums[i, p, dimension + 1] += weighed
    return sums


@compiled_helper
def _solve_ridge(products: Floats, pairs: float, ridge: float, work: Floats) -> None:
    """Eliminate [X'X + ridge | X'y | the mean of x | the identity] in the (P, 2 P + 2) `work`."""
    size = len(products)
    for p in range(size):
        centre = products[p, size + 1] / pairs
        for q in range(p, size):
            work[p, q] = products[p, q] - centre * products[q, size + 1]
        work[p, p] += ridge
        work[p, size] = products[p, size]
        work[p, size + 1] = centre
        for q in range(size):
            work[p, size + 2 + q] = 1.0 if p == q else 0.0
    eliminate(work, size, 2 * size + 2)


@compiled_helper
def _regress(products: Floats, i: int, found: Differences, work: Floats) -> None:
    """Solution i's gap, error, noise and sways: the ridges' fits, averaged by their likelihoods."""
    size = len(products)
    pairs = found.pairs[i]
    freedom = max(pairs - 1, 0.0)
    guess = 0.5 * (1 + found.mean[i] ** 2) / (1 + pairs)  # A few pairs may agree by chance.
    first_likelihood = 0.0
    total = 0.0
    for ratio in _SWAY_RATIOS:
        ridge = size / ratio
        _solve_ridge(products, pairs, ridge, work)
        residual = found.variance[i] * pairs
        shift = 0.0
        leverage = 1 / pairs
        log_volume = 0.0
        for p in range(size):
            residual -= work[p, size] ** 2
            shift += work[p, size] * work[p, size + 1]
            leverage += work[p, size + 1] ** 2
            log_volume += log(ridge * work[p, p] ** 2)
        residual = max(residual, 0.0)
        noise = (residual + guess) / (freedom + 1)

        log_likelihood = (log_volume - freedom * log(residual + FINEST**2)) / 2
        if not total:
            first_likelihood = log_likelihood
        weight = exp(min(log_likelihood - first_likelihood, 300.0))
        total += weight
        found.gap[i] += weight * (found.mean[i] - shift)
        found.noise[i] += weight * noise
        found.error[i] += weight * noise * leverage
        for q in range(size):
            slope = 0.0
            slope_variance = 0.0
            for p in range(q, size):
                slope += work[p, size] * work[p, size + 2 + q]
                slope_variance += noise * work[p, size + 2 + q] ** 2
            found.sways[i, q] += weight * (slope**2 + slope_variance)
    found.gap[i] /= total
    found.noise[i] /= total
    found.error[i] /= total
    for q in range(size):
        found.sways[i, q] /= total


@compiled_helper
def differences_of(history: History) -> tuple[int, Differences]:
    """The reference, which is −1 before any run, and the statistics."""
    k = len(history.factors)
    n_blocks, dimension = history.scores.shape
    found = _blank(k, dimension)
    if not len(history.losses):
        return -1, found
    deviations, remainders = block_deviations(
        history.solutions, history.blocks, history.draw_sums, history.draw_counts, k, n_blocks
    )
    losses = history.losses
    if len(remainders):
        losses = without_remainders(history.solutions, losses, remainders, k)

    _add_own_moments(history, losses, found)
    reference = _reference(history.pick, found)
    usual = found.unpaired[reference]
    compared = _compared(history, losses, reference, usual)
    differences, weights = compared[0], compared[1]
    scale = _scale(history, reference, differences, weights)
    for run in range(len(differences)):
        differences[run] /= scale
    _add_moments(history, differences, weights, found)

    regressors, variances = _regressors(history.scores, deviations)
    products = _products(history, regressors, differences, weights, found)
    work = filled(dimension, 2 * dimension + 2, 0.0)
    for i in range(k):
        if found.runs[i]:
            found.unpaired[i] = (found.unpaired[i] - usual) / scale
            found.own_variance[i] /= found.runs[i] * scale**2
        if found.pairs[i]:
            _regress(products[i], i, found, work)
            found.wins[i] /= found.pairs[i]
            found.skew[i] /= (found.variance[i] + FINEST**2) ** 1.5
        for p in range(dimension):
            found.sways[i, p] /= variances[p]
            found.sway[i] += found.sways[i, p]
    found.mean[reference] = 0.0
    found.gap[reference] = 0.0
    found.wins[reference] = 0.0
    return reference, found
