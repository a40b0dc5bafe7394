"""The raw observation: rows in the problem's own order, with plain counts, means and deviations.

Nothing here compares one solution with another, but with the agent's own latest pick. So no ranking
can reach a policy through the order of the rows, a tie, or the rounding of its purchases.
"""

import math

from ...support.fast.compiling import compiled, compiled_helper
from ...support.fast.functions import exp, log
from ...support.numeric import Action, Floats, Ints, filled
from .history import History
from .layout import RawEpisodeRow, RawSolutionRow, RawSourceRow
from .squeezing import log_deviation, place, signed, write_row

_SOLUTION_FEATURES = len(RawSolutionRow._fields)
_SOURCE_FEATURES = len(RawSourceRow._fields)
_EPISODE_FEATURES = len(RawEpisodeRow._fields)
_COUNT, _MEAN, _VARIANCE = range(3)
_ROUNDING = 1e-11
"""Of a loss."""


@compiled_helper
def _moments(solutions: Ints, values: Floats, k: int) -> Floats:
    """(3, k): each solution's count, mean and variance, of the (n,) values that are not NaN."""
    moments = filled(3, k, 0.0)
    for run, i in enumerate(solutions):
        if not math.isnan(values[run]):
            moments[_COUNT, i] += 1
            step = values[run] - moments[_MEAN, i]
            moments[_MEAN, i] += step / moments[_COUNT, i]
            moments[_VARIANCE, i] += step * (values[run] - moments[_MEAN, i])
    for i in range(k):
        moments[_VARIANCE, i] /= max(moments[_COUNT, i], 1.0)
    return moments


@compiled_helper
def _differences(history: History) -> Floats:
    """(n,): each loss less the pick's in the same block, or NaN if that has none."""
    picks = filled(1, len(history.scores), math.nan)[0]
    for run, b in enumerate(history.blocks):
        if history.solutions[run] == history.pick:
            picks[b] = history.losses[run]
    differences = history.losses.copy()
    for run, b in enumerate(history.blocks):
        differences[run] -= picks[b]
    return differences


@compiled_helper
def _usual_size(moments: Floats, centre: float, least: float) -> float:
    """The geometric mean of the solutions' root mean squares about a centre. It may be 0."""
    count = 0
    logs = 0.0
    for i in range(moments.shape[1]):
        square = (moments[_MEAN, i] - centre) ** 2 + moments[_VARIANCE, i]
        if moments[_COUNT, i] and square > least**2:
            count += 1
            logs += log(square)
    return exp(logs / count / 2) if count else 0.0


@compiled
def centre_and_scale(history: History) -> tuple[float, float]:
    """The mean of all losses, and their usual distance from it. They take the unit away."""
    centre = 0.0
    largest = 0.0
    for loss in history.losses:
        centre += loss / len(history.losses)
        largest = max(largest, abs(loss))
    own = _moments(history.solutions, history.losses, len(history.factors))
    return centre, _usual_size(own, centre, _ROUNDING * largest) or largest or 1.0


@compiled
def encode_raw(
    history: History, features: Action, solution_order: Ints, source_order: Ints
) -> None:
    """As `features.encode`. Row n holds solution n, or source n."""
    features[:] = 0
    solution_order[:] = -1
    source_order[:] = -1
    k = len(history.factors)
    own = _moments(history.solutions, history.losses, k)
    paired = _moments(history.solutions, _differences(history), k)
    centre, scale = centre_and_scale(history)
    paired_scale = _usual_size(paired, 0.0, _ROUNDING * (abs(centre) + scale)) or scale
    for i in range(k):
        runs, pairs = own[_COUNT, i], paired[_COUNT, i]
        solution = RawSolutionRow(
            present=1.0,
            is_pick=1.0 if i == history.pick else 0.0,
            runs=log(1 + runs) / 8,
            mean=2 * signed((own[_MEAN, i] - centre) / scale) if runs else 0.0,
            deviation=log_deviation(own[_VARIANCE, i] / scale**2) if runs > 1 else 0.0,
            pairs=log(1 + pairs) / 8,
            paired_mean=2 * signed(2 * paired[_MEAN, i] / paired_scale),
            paired_deviation=(
                log_deviation(paired[_VARIANCE, i] / paired_scale**2) if pairs > 1 else 0.0
            ),
            factor_1=place(history, i, 0),
            factor_2=place(history, i, 1),
            factor_3=place(history, i, 2),
        )
        write_row(features, i * _SOLUTION_FEATURES, solution)
        solution_order[i] = i

    first_source = len(solution_order) * _SOLUTION_FEATURES
    for n in range(len(history.costs)):
        source = RawSourceRow(
            present=1.0,
            is_open=1.0 if history.is_open[n] else 0.0,
            count=log(1 + history.counts[n]) / 5 - 1,
            price=log(history.costs[n] / history.budget) / 7 + 1,
        )
        write_row(features, first_source + n * _SOURCE_FEATURES, source)
        source_order[n] = n

    episode = RawEpisodeRow(
        left=2 * history.left / history.budget - 1,
        is_last=1.0 if history.is_last else 0.0,
        budget=log(history.budget / 300) / 4,
    )
    write_row(features, len(features) - _EPISODE_FEATURES, episode)
