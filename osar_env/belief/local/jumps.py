"""Find jumps, such as a fine, in the outputs. One that a neighbour has shown stays possible."""

import numpy as np

from ...support.compiling import compiled
from ...support.numeric import Floats
from .runs import WeighedRuns

_SMALLEST_CLUSTER, _BINS = 5, 16
_CLEAR = 12.0
"""A jump is this many times the spread of the losses below it. A long tail seldom is."""


@compiled
def _jump(losses: Floats, highest_start: float, ratio: float) -> float:
    """The largest step up from a cluster of losses that it dwarfs `ratio` times."""
    low, high = np.inf, -np.inf
    for n in range(len(losses)):
        low, high = losses[n] if losses[n] < low else low, losses[n] if losses[n] > high else high
    if len(losses) <= _SMALLEST_CLUSTER or not low < min(high, highest_start):
        return 0.0
    # Such a step leaves some of these bins empty, so there is no need to sort.
    width = (high - low) / _BINS
    bottoms, tops = np.full(_BINS, np.inf), np.full(_BINS, -np.inf)
    counts, sums = np.zeros(_BINS), np.zeros(_BINS)
    for loss in losses:
        place = min(int((loss - low) / width), _BINS - 1)
        bottoms[place], tops[place] = min(bottoms[place], loss), max(tops[place], loss)
        counts[place], sums[place] = counts[place] + 1.0, sums[place] + loss - low
    largest, top, count, total = 0.0, tops[0], counts[0], sums[0]
    for place in range(1, _BINS):
        if counts[place]:
            excess = total / count
            clear = count >= _SMALLEST_CLUSTER and bottoms[place] - top > ratio * excess
            if clear and low + excess <= highest_start:
                largest = max(largest, bottoms[place] - low - excess)
            top, count, total = tops[place], count + counts[place], total + sums[place]
    return largest


@compiled
def largest_jump(runs: WeighedRuns, highest_start: float) -> float:
    """In any solution, from losses below `highest_start`.

    Far from the posterior any queue explodes, so there a jump must be starker to count.
    """
    largest, near = 0.0, np.empty(len(runs.losses))
    for i in range(len(runs.starts) - 1):
        losses, size = runs.losses[runs.starts[i] : runs.starts[i + 1]], 0
        for run in range(runs.starts[i], runs.starts[i + 1]):
            near[size] = runs.losses[run]
            size += runs.weights[runs.blocks[run]] > 0.25
        largest = max(largest, _jump(near[:size], highest_start, _CLEAR))
        if size < len(losses):
            largest = max(largest, _jump(losses, highest_start, 100.0 * _CLEAR))
    return largest
