"""An episode's runs by solution, each weighed by how near its θ is to the current posterior."""

from typing import NamedTuple

import numpy as np

from ...support.compiling import compiled
from ...support.numeric import Floats, Ints
from .blocks import History
from .surface import Series


class WeighedRuns(NamedTuple):
    starts: Ints
    """(k + 1,): solution i's runs lie between `starts[i]` and `starts[i + 1]`."""
    blocks: Ints
    losses: Floats
    scores: Floats
    """(P, B): each block's z."""
    weights: Floats
    """(B,)."""


class Summaries(NamedTuple):
    """Of each solution's runs, by their weights."""

    counts: Floats
    means: Floats
    variances: Floats


@compiled
def weigh_runs(history: History, centre: Floats, spread: Floats, n_solutions: int) -> WeighedRuns:
    """A typical draw from this posterior counts in full. Early, distant ones fade as |z|⁻⁶."""
    starts = np.zeros(n_solutions + 1, dtype=np.int64)
    for i in history.solutions:
        starts[i + 1] += 1
    starts = np.cumsum(starts)
    blocks, losses = np.empty_like(history.blocks), np.empty_like(history.losses)
    places = starts.copy()
    for run, i in enumerate(history.solutions):
        blocks[places[i]], losses[places[i]] = history.blocks[run], history.losses[run]
        places[i] += 1
    n_blocks, dimension = history.points.shape
    scores, weights = np.empty((dimension, n_blocks)), np.empty(n_blocks)
    reach = 12.0 + 6.0 * dimension
    for b in range(n_blocks):
        distance = 0.0
        for p in range(dimension):
            scores[p, b] = min(max((history.points[b, p] - centre[p]) / spread[p], -1e3), 1e3)
            distance += scores[p, b] ** 2
        weights[b] = min(((reach + 1.5 * dimension) / (reach + distance)) ** 3, 1.0)
    return WeighedRuns(starts, blocks, losses, scores, weights)


@compiled
def series_of(runs: WeighedRuns, solution: int) -> Series:
    first, size = runs.starts[solution], runs.starts[solution + 1] - runs.starts[solution]
    scores, weights = np.empty((len(runs.scores), size)), np.empty(size)
    for n in range(size):
        block = runs.blocks[first + n]
        weights[n] = runs.weights[block]
        for p in range(len(scores)):
            scores[p, n] = runs.scores[p, block]
    return Series(scores, runs.losses[first : first + size].copy(), weights, np.zeros(size))


@compiled
def summarise(runs: WeighedRuns) -> Summaries:
    k = len(runs.starts) - 1
    counts, means, variances = np.zeros(k), np.zeros(k), np.zeros(k)
    for i in range(k):
        total = squares = offset = moment = 0.0
        origin = runs.losses[runs.starts[i + 1] - 1]
        for run in range(runs.starts[i], runs.starts[i + 1]):
            weight, loss = runs.weights[runs.blocks[run]], runs.losses[run] - origin
            total, squares = total + weight, squares + weight**2
            offset, moment = offset + weight * loss, moment + weight * loss**2
        counts[i], means[i] = total, origin + offset / total
        freedom = max(total - squares / total, 1e-3 * total)
        variances[i] = max(moment - offset**2 / total, 0.0) / freedom
    return Summaries(counts, means, variances)
