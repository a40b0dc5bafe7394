"""The tally: an episode's history as rows of statistics, with the most promising first.

Every number lies in [−1, 1], and none has a unit. `layout.py` says what each means.
"""

import math
from typing import NamedTuple

from ...support.fast.compiling import compiled, compiled_helper
from ...support.fast.functions import log
from ...support.numeric import Action, Floats, Ints, filled, order_of
from .differences import FINEST, Differences, differences_of
from .history import History
from .layout import (
    EPISODE_FEATURES,
    SOLUTION_FEATURES,
    SOURCE_FEATURES,
    EpisodeRow,
    SolutionRow,
    SourceRow,
)
from .neighbours import Neighbours, neighbours_of
from .squeezing import log_deviation, place, signed, write_row

_CAUTION = 0.3
"""Rows are ordered by their gap, plus this many standard errors."""
_CLOSED_LAST = 100.0
"""More than any source's worth."""


class _Doubts(NamedTuple):
    """Each of the first three is (L,): the sources' shares of some sway."""

    of_close_gaps: Floats
    of_closest_gap: Floats
    of_reference: Floats
    data_share: float
    """Of the close gaps' whole variance."""


@compiled_helper
def _solution_order(history: History, found: Differences, reference: int) -> Ints:
    """By plain evidence. The untried come last, scattered over the factors."""
    k, n_factors = history.factors.shape
    keys = filled(1, k, 0.0)[0]
    for i in range(k):
        for d in range(n_factors):
            keys[i] = (keys[i] + math.pi ** (4 + d) * (1 + history.factors[i, d])) % 1
    scattered = order_of(keys)
    for position, i in enumerate(scattered):
        caution = 0.0 if i == reference else _CAUTION * math.sqrt(found.error[i])
        # Rounded, so that solutions with the same outputs keep their order in any unit.
        keys[position] = round(found.gap[i] + caution, 9) if found.pairs[i] else math.inf
    order = order_of(keys)
    for row in range(k):
        order[row] = scattered[order[row]]
    return order


@compiled_helper
def _solution_row(
    history: History, found: Differences, near: Neighbours, i: int, reference: int
) -> SolutionRow:
    n_factors = history.factors.shape[1]
    edges = 0.0
    for d in range(n_factors):
        if history.factors[i, d] % 1 == 0:
            edges += 1 / n_factors
    # Numba allows no condition inside a call with this many keywords.
    is_reference = 1.0 if i == reference else 0.0
    is_untried = 0.0 if found.runs[i] else 1.0
    own_deviation = deviation = noise = sway = 0.0
    if found.runs[i] > 1:
        own_deviation = log_deviation(found.own_variance[i])
        deviation = log_deviation(found.variance[i])
    if found.pairs[i]:
        noise = log_deviation(found.noise[i])
        sway = log_deviation(found.sway[i])
    return SolutionRow(
        present=1.0,
        is_reference=is_reference,
        is_untried=is_untried,
        runs=log(1 + found.runs[i]) / 8,
        pairs=log(1 + found.pairs[i]) / 8,
        unpaired_gap=signed(found.unpaired[i]),
        paired_gap=signed(found.mean[i]),
        gap=signed(found.gap[i]),
        own_deviation=own_deviation,
        deviation=deviation,
        noise=noise,
        sway=sway,
        run_score=signed(found.gap[i] / math.sqrt(found.error[i] + FINEST**2)),
        score=signed(found.gap[i] / math.sqrt(found.error[i] + found.sway[i] + FINEST**2)),
        skew=2 * signed(found.skew[i]),
        wins=found.wins[i],
        least=signed(found.least[i]),
        most=signed(found.most[i]),
        near_gap=signed(near.gap[i]),
        near_weight=log(1 + near.weight[i]) / 6,
        trend=signed(near.trend[i]),
        trend_score=signed(near.trend[i] / math.sqrt(near.trend_error[i] + FINEST**2)),
        distance=near.distance[i],
        edge=edges,
        factor_1=place(history, i, 0),
        factor_2=place(history, i, 1),
        factor_3=place(history, i, 2),
    )


@compiled_helper
def _source_shares(history: History, sways: Floats) -> Floats:
    """(L,), from (P,) variances. They are equal if there is none."""
    n_sources = len(history.costs)
    total = 0.0
    for sway in sways:
        total += sway
    shares: Floats = filled(1, n_sources, 0.0 if total else 1 / max(n_sources, 1))[0]
    if total:
        for p, source in enumerate(history.owners):
            shares[source] += sways[p] / total
    return shares


@compiled_helper
def _doubts(history: History, found: Differences, reference: int) -> _Doubts:
    dimension = len(history.owners)
    no_sways = filled(1, dimension, 0.0)[0]
    close_sways = filled(1, dimension, 0.0)[0]
    closest_sways = no_sways
    greatest_risk = 0.0
    by_runs = 0.0
    by_data = 0.0
    for i in range(len(found.gap)):
        if i == reference or not found.pairs[i]:
            continue
        variance = found.error[i] + found.sway[i] + FINEST**2
        # Student's density of the gap at 0, which is how fast the expected cost grows with doubt.
        weight = 1 / math.sqrt(variance) / (1 + found.gap[i] ** 2 / variance / 5) ** 3
        by_runs += weight * found.error[i]
        by_data += weight * found.sway[i]
        for p in range(dimension):
            close_sways[p] += weight * found.sways[i, p]
        if weight * variance > greatest_risk:
            greatest_risk = weight * variance
            closest_sways = found.sways[i]
    return _Doubts(
        of_close_gaps=_source_shares(history, close_sways),
        of_closest_gap=_source_shares(history, closest_sways),
        of_reference=_source_shares(history, no_sways if reference < 0 else found.sways[reference]),
        data_share=by_data / (by_data + by_runs) if by_runs else 0.5,
    )


@compiled_helper
def _log_share(share: float) -> float:
    return 1 + log(share + FINEST) / 3.5


@compiled_helper
def _write_sources(history: History, doubts: _Doubts, features: Action, order: Ints) -> None:
    """The open ones first, and among them those whose doubt is cheapest to lessen."""
    n_sources = len(history.costs)
    held = filled(1, n_sources, 0.0)[0]
    worth = filled(1, n_sources, 0.0)[0]
    keys = filled(1, n_sources, 0.0)[0]
    mean_worth = 0.0
    for n in range(n_sources):
        held[n] = log((history.counts[n] + 1) * history.costs[n] / history.budget)
        worth[n] = log(doubts.of_close_gaps[n] + FINEST) - held[n]
        keys[n] = -worth[n] if history.is_open[n] else _CLOSED_LAST - worth[n]
        mean_worth += worth[n] / n_sources
    for row, n in enumerate(order_of(keys)):
        source = SourceRow(
            present=1.0,
            is_open=1.0 if history.is_open[n] else 0.0,
            count=log(1 + history.counts[n]) / 5 - 1,
            price=log(history.costs[n] / history.budget) / 7 + 1,
            held=held[n] / 7 + 0.3,
            doubt=_log_share(doubts.of_close_gaps[n]),
            closest_doubt=_log_share(doubts.of_closest_gap[n]),
            influence=_log_share(doubts.of_reference[n]),
            worth=(worth[n] - mean_worth) / 6,
        )
        write_row(features, row * SOURCE_FEATURES, source)
        order[row] = n


@compiled_helper
def _episode_row(history: History, doubts: _Doubts, misfit: float) -> EpisodeRow:
    k, n_factors = history.factors.shape
    n_sources = len(history.costs)
    open_share = 0.0
    for n in range(n_sources):
        if history.is_open[n]:
            open_share += doubts.of_close_gaps[n]
    return EpisodeRow(
        left=2 * history.left / history.budget - 1,
        is_last=1.0 if history.is_last else 0.0,
        budget=log(history.budget / 300) / 4,
        runs=log(1.0 + len(history.losses)) / 5 - 1,
        spent_on_runs=len(history.losses) / history.budget,
        solutions=log(k / 8) / 2.1,
        sources=log(1.0 + n_sources) / 1.5 - 1,
        factors=n_factors / 3,
        data_doubt=doubts.data_share,
        open_doubt=doubts.data_share * open_share,
        misfit=log(misfit) / 5,
    )


@compiled
def encode(history: History, features: Action, solution_order: Ints, source_order: Ints) -> None:
    """Write the observation, and in the orders which solution and source each row holds."""
    features[:] = 0
    solution_order[:] = -1
    source_order[:] = -1
    reference, found = differences_of(history)
    near, misfit = neighbours_of(history.factors, found, reference)
    for row, i in enumerate(_solution_order(history, found, reference)):
        solution = _solution_row(history, found, near, i, reference)
        write_row(features, row * SOLUTION_FEATURES, solution)
        solution_order[row] = i
    doubts = _doubts(history, found, reference)
    first_source = len(solution_order) * SOLUTION_FEATURES
    _write_sources(history, doubts, features[first_source:], source_order)
    write_row(features, len(features) - EPISODE_FEATURES, _episode_row(history, doubts, misfit))
