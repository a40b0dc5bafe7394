"""What the runs' own draws add to a regression on θ.

A run's draws stray from its θ. Let S be the sum of their deviations, and n̄ the number of draws that
is usual. Then d = S / n̄ has mean 0, also if the number is random, and the output's regression on d
has the slope of its expectation in θ (Wieland and Schmeiser, 2006; Lin, Song and Nelson, 2015):

    y = η(θ) + ∇η · d + e

So d is added to θ in every linear term. It shows the slopes, and as a control variate it takes
noise out of the levels. The runs of a block must all get the same d, or their shared noise would no
longer cancel. That d is of *all the different draws that were made in the block*. A draw that a
solution did not make or use is independent of its output, and leaves its slope as it was.

There are n runs of k solutions in B blocks, and P parameters. A count is negative where a run told
nothing.
"""

import math

import numpy as np

from ..support.fast.compiling import compiled, compiled_helper
from ..support.numeric import Floats, Ints

_SHARED_CORRELATION = 0.5
"""Halfway between the runs of a block drawing the same values, and drawing their own."""


@compiled_helper
def _usual_counts(solutions: Ints, counts: Floats, k: int) -> Floats:
    """(k,): the mean number of draws in each solution's runs."""
    usual = np.zeros(k)
    told = np.zeros(k)
    for run, solution in enumerate(solutions):
        if counts[run] >= 0:
            told[solution] += 1
            usual[solution] += (counts[run] - usual[solution]) / told[solution]
    return usual


@compiled_helper
def _longest_runs(blocks: Ints, counts: Floats, n_blocks: int) -> Ints:
    """(B,): the run of each block that drew most."""
    longest = np.zeros(n_blocks, np.int64)
    for run, block in enumerate(blocks):
        longest[block] = run
    for run, block in enumerate(blocks):
        if counts[run] > counts[longest[block]]:
            longest[block] = run
    return longest


@compiled_helper
def _share_draws(blocks: Ints, sums: Floats, longest: Ints) -> bool:
    """Whether the other runs of a block drew the first of its longest run's values."""
    products = 0.0
    squares = 0.0
    for run, block in enumerate(blocks):
        if run != longest[block]:
            products += sums[run] * sums[longest[block]]
            squares += sums[run] ** 2
    return products >= _SHARED_CORRELATION * squares


@compiled_helper
def _from_longest(
    blocks: Ints, sums: Floats, counts: Floats, usual: Floats, longest: Ints, deviations: Floats
) -> None:
    """Write each block's d, if its longest run made all its draws. `usual` is by run."""
    expected = np.zeros(len(longest))
    ties = np.zeros(len(longest))
    for run, block in enumerate(blocks):
        if counts[run] >= 0:
            expected[block] = max(expected[block], usual[run])
            if counts[run] == counts[longest[block]]:
                ties[block] += 1
                deviations[block] += (sums[run] - deviations[block]) / ties[block]
    # The longest of several random runs is longer than any of them usually is.
    drawn_total = 0.0
    expected_total = 0.0
    for block, run in enumerate(longest):
        drawn_total += max(counts[run], 0.0)
        expected_total += expected[block]
    for block in range(len(longest)):
        if expected[block]:
            deviations[block] /= expected[block] * drawn_total / expected_total


@compiled_helper
def _from_all(
    blocks: Ints, sums: Floats, usual: Floats, deviations: Floats, remainders: Floats
) -> None:
    """Write each block's d, if every run made draws of its own; and each run's d less that."""
    expected = np.zeros(len(deviations))
    for run, block in enumerate(blocks):
        expected[block] += usual[run]
    for run, block in enumerate(blocks):
        if usual[run]:
            deviations[block] += sums[run] / expected[block]
    for run, block in enumerate(blocks):
        if usual[run]:
            remainders[run] = sums[run] / usual[run] - deviations[block]


@compiled
def block_deviations(
    solutions: Ints, blocks: Ints, sums: Floats, counts: Floats, k: int, n_blocks: int
) -> tuple[Floats, Floats]:
    """The blocks' (P, B) values of d, and the (P, n) remainders: a run's own d less its block's.

    `sums` and `counts` are (P, n). The remainders are 0 where a block's runs share their draws.
    """
    deviations = np.zeros((len(sums), n_blocks))
    remainders = np.zeros(sums.shape)
    usual = np.zeros(len(solutions))
    for p in range(len(sums)):
        by_solution = _usual_counts(solutions, counts[p], k)
        for run, solution in enumerate(solutions):
            usual[run] = by_solution[solution] if counts[p, run] >= 0 else 0.0
        longest = _longest_runs(blocks, counts[p], n_blocks)
        if _share_draws(blocks, sums[p], longest):
            _from_longest(blocks, sums[p], counts[p], usual, longest, deviations[p])
        else:
            _from_all(blocks, sums[p], usual, deviations[p], remainders[p])
    return deviations, remainders


@compiled_helper
def _standardised(solutions: Ints, losses: Floats, k: int) -> tuple[Floats, Floats]:
    """Each loss less its solution's mean, over its deviation; and those (k,) deviations."""
    runs = np.zeros(k)
    means = np.zeros(k)
    deviations = np.zeros(k)
    for run, solution in enumerate(solutions):
        runs[solution] += 1
        step = losses[run] - means[solution]
        means[solution] += step / runs[solution]
        deviations[solution] += step * (losses[run] - means[solution])
    for solution in range(k):
        deviations[solution] = math.sqrt(deviations[solution] / max(runs[solution], 1.0))
    scores = np.zeros(len(losses))
    for run, solution in enumerate(solutions):
        if deviations[solution]:
            scores[run] = (losses[run] - means[solution]) / deviations[solution]
    return scores, deviations


@compiled
def without_remainders(solutions: Ints, losses: Floats, remainders: Floats, k: int) -> Floats:
    """The (n,) losses, less what goes with the (P, n) remainders.

    Those have mean 0, so any slope leaves the expectations as they are. All solutions get the same
    one, in units of their own deviations, since most have few runs.
    """
    adjusted = losses.copy()
    scores, deviations = _standardised(solutions, losses, k)
    shrinking = len(losses) / (len(losses) + 2.0 * len(remainders) + 1)
    for p in range(len(remainders)):
        products = 0.0
        squares = 0.0
        for run in range(len(losses)):
            products += scores[run] * remainders[p, run]
            squares += remainders[p, run] ** 2
        if squares:
            slope = shrinking * products / squares
            for run, solution in enumerate(solutions):
                scores[run] -= slope * remainders[p, run]
                adjusted[run] -= slope * remainders[p, run] * deviations[solution]
    return adjusted
