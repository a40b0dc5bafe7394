"""From a tally to an observation. Every number lies in [−1, 1], and none has a unit."""

import math
from typing import Any

from ...support.fast.compiling import compiled, compiled_inline
from ...support.fast.functions import log
from ...support.numeric import Action, Floats, Ints, filled, order_of
from .differences import FINEST, Differences, Tally, differences_of
from .layout import (
    EPISODE_FEATURES,
    SOLUTION_FEATURES,
    SOURCE_FEATURES,
    EpisodeRow,
    SolutionRow,
    SourceRow,
)
from .neighbours import Neighbours, neighbours_of

_CAUTION = 0.3
"""Rows are ordered by their gap, plus this many standard errors."""


@compiled_inline
def _signed(value: float) -> float:
    """asinh, which is straight near 0 and a logarithm far out. It reaches 1 at about 200."""
    return math.copysign(log(abs(value) + math.sqrt(value**2 + 1)), value) / 6


@compiled_inline
def _size(variance: float) -> float:
    """Of a standard deviation: −1 at a thousandth of the scale, and 1 at a thousand times it."""
    return log(variance + FINEST**2) / 14


@compiled_inline
def _write(features: Action, start: int, row: Any) -> None:
    for place, value in enumerate(row):
        features[start + place] = min(max(value, -1.0), 1.0)


@compiled
def _solution_order(tally: Tally, found: Differences, reference: int) -> Ints:
    """By plain evidence. The untried come last, scattered over the factors."""
    k, size = tally.factors.shape
    keys = filled(2, k, 0.0)
    for i in range(k):
        for d in range(size):
            keys[0, i] = (keys[0, i] + math.pi ** (4 + d) * (1 + tally.factors[i, d])) % 1
    scattered = order_of(keys[0])
    for place, i in enumerate(scattered):
        caution = _CAUTION * math.sqrt(found.error[i]) * (i != reference)
        # Rounded, so that solutions with the same outputs keep their order in any unit.
        keys[1, place] = round(found.gap[i] + caution, 9) if found.pairs[i] else math.inf
    order = order_of(keys[1])
    for row in range(k):
        order[row] = scattered[order[row]]
    return order


@compiled_inline
def _place(tally: Tally, i: int, factor: int) -> float:
    return 2 * tally.factors[i, factor] - 1 if factor < tally.factors.shape[1] else 0.0


@compiled_inline
def _solution_row(
    tally: Tally, found: Differences, near: Neighbours, i: int, reference: int
) -> SolutionRow:
    size, known, edges = tally.factors.shape[1], 1.0 * (found.pairs[i] > 0), 0.0
    for d in range(size):
        edges += (tally.factors[i, d] % 1 == 0) / size
    first, second, third = _place(tally, i, 0), _place(tally, i, 1), _place(tally, i, 2)
    return SolutionRow(
        present=1.0,
        is_reference=1.0 * (i == reference),
        is_untried=1.0 * (found.runs[i] == 0),
        runs=log(1 + found.runs[i]) / 8,
        pairs=log(1 + found.pairs[i]) / 8,
        unpaired_gap=_signed(found.unpaired[i]),
        paired_gap=_signed(found.mean[i]),
        gap=_signed(found.gap[i]),
        own_deviation=(found.runs[i] > 1) * _size(found.own_variance[i]),
        deviation=(found.runs[i] > 1) * _size(found.variance[i]),
        noise=known * _size(found.noise[i]),
        sway=known * _size(found.sway[i]),
        run_score=_signed(found.gap[i] / math.sqrt(found.error[i] + FINEST**2)),
        score=_signed(found.gap[i] / math.sqrt(found.error[i] + found.sway[i] + FINEST**2)),
        skew=2 * _signed(found.skew[i]),
        wins=found.wins[i],
        least=_signed(found.least[i]),
        most=_signed(found.most[i]),
        near_gap=_signed(near.gap[i]),
        near_weight=log(1 + near.weight[i]) / 6,
        trend=_signed(near.trend[i]),
        trend_score=_signed(near.trend[i] / math.sqrt(near.trend_error[i] + FINEST**2)),
        distance=near.distance[i],
        edge=edges,
        factor_1=first,
        factor_2=second,
        factor_3=third,
    )


@compiled
def _doubts(tally: Tally, found: Differences, reference: int) -> tuple[Floats, float]:
    """(3, L): the sources' shares, as `SourceRow` has them; and the data's share of all doubt."""
    n_sources, by_runs, closest = len(tally.costs), 0.0, 0.0
    doubts = filled(3, n_sources, 0.0)
    for i in range(len(found.gap)):
        if not found.pairs[i]:
            continue
        variance = found.error[i] + found.sway[i] + FINEST**2
        # Student's density of the gap at 0, which is how fast the expected cost grows with doubt.
        weight = (
            (i != reference) / math.sqrt(variance) / (1 + found.gap[i] ** 2 / variance / 5) ** 3
        )
        by_runs += weight * found.error[i]
        if weight * variance > closest:
            doubts[1] = 0.0
        for p, source in enumerate(tally.owners):
            doubts[0, source] += weight * found.sways[i, p]
            doubts[1, source] += found.sways[i, p] * (weight * variance > closest)
            doubts[2, source] += found.sways[i, p] * (i == reference)
        closest = max(closest, weight * variance)
    by_data = doubts[0].sum()
    for row in doubts:
        total = row.sum()
        for source in range(n_sources):
            row[source] = row[source] / total if total else 1 / n_sources
    return doubts, by_data / (by_data + by_runs) if by_runs else 0.5


@compiled
def _write_sources(tally: Tally, doubts: Floats, features: Action, order: Ints) -> None:
    """The open ones first, and among them those whose doubt is cheapest to lessen."""
    n_sources = len(tally.costs)
    rows = filled(3, n_sources, 0.0)
    held, worth, keys = rows[0], rows[1], rows[2]
    for n in range(n_sources):
        held[n] = log((tally.counts[n] + 1) * tally.costs[n] / tally.budget)
        worth[n] = log(doubts[0, n] + FINEST) - held[n]
        keys[n] = 100 * (not tally.is_open[n]) - worth[n]
    mean_worth = worth.sum() / max(n_sources, 1)
    for row, n in enumerate(order_of(keys)):
        source = SourceRow(
            present=1.0,
            is_open=1.0 * tally.is_open[n],
            count=log(1 + tally.counts[n]) / 5 - 1,
            price=log(tally.costs[n] / tally.budget) / 7 + 1,
            held=held[n] / 7 + 0.3,
            doubt=1 + log(doubts[0, n] + FINEST) / 3.5,
            closest_doubt=1 + log(doubts[1, n] + FINEST) / 3.5,
            influence=1 + log(doubts[2, n] + FINEST) / 3.5,
            worth=(worth[n] - mean_worth) / 6,
        )
        _write(features, row * SOURCE_FEATURES, source)
        order[row] = n


@compiled
def encode(tally: Tally, features: Action, solution_order: Ints, source_order: Ints) -> None:
    """Write the observation, and in the orders which solution and source each row holds."""
    features[:], solution_order[:], source_order[:] = 0, -1, -1
    (k, size), n_sources = tally.factors.shape, len(tally.costs)
    reference, found = differences_of(tally)
    near = neighbours_of(tally.factors, found, reference)
    for row, i in enumerate(_solution_order(tally, found, reference)):
        _write(features, row * SOLUTION_FEATURES, _solution_row(tally, found, near, i, reference))
        solution_order[row] = i
    doubts, data_doubt = _doubts(tally, found, reference)
    _write_sources(tally, doubts, features[len(solution_order) * SOLUTION_FEATURES :], source_order)
    open_share = 0.0
    for n in range(n_sources):
        open_share += doubts[0, n] * tally.is_open[n]
    episode = EpisodeRow(
        left=2 * tally.left / tally.budget - 1,
        is_last=1.0 * tally.is_last,
        budget=log(tally.budget / 300) / 4,
        runs=log(1.0 + len(tally.losses)) / 5 - 1,
        spent_on_runs=len(tally.losses) / tally.budget,
        solutions=log(k / 8) / 2.1,
        sources=log(1.0 + n_sources) / 1.5 - 1,
        factors=size / 3,
        data_doubt=data_doubt,
        open_doubt=data_doubt * open_share,
        misfit=log(near.misfit) / 5,
    )
    _write(features, len(features) - EPISODE_FEATURES, episode)
