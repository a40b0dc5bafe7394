"""From an action to a pick, and to whole numbers of observations and runs."""

import math

import numpy as np

from ...support.fast.compiling import compiled, compiled_inline
from ...support.fast.streams import Stream, uniform
from ...support.numeric import Action, Floats, Ints, filled
from ..ledger import SLACK


@compiled_inline
def _weight(value: float) -> float:
    return (min(max(float(value), -1.0), 1.0) + 1) / 2


@compiled
def pick_of(action: Action, solution_order: Ints) -> int:
    """The solution whose row has the highest score. Of equal ones, the first."""
    scores, best = action[len(action) - len(solution_order) :], 0
    for row, solution in enumerate(solution_order):
        if solution >= 0 and scores[row] > scores[best]:
            best = row
    return int(solution_order[best])


@compiled
def _weights(values: Action, order: Ints, usable: Floats) -> Floats:
    """By source or solution. They sum to 1 if any is usable, and are equal if all are −1."""
    weights: Floats = filled(1, len(usable), 0.0)[0]
    for row, n in enumerate(order[: len(usable)]):
        weights[n] = _weight(values[row]) * (usable[n] >= 1)
    total = weights.sum()
    count = (usable >= 1).sum()
    for n in range(len(weights)):
        weights[n] = weights[n] / total if total else (usable[n] >= 1) / max(count, 1)
    return weights


@compiled
def _share_runs(total: int, weights: Floats, order: Ints, pick: int, stream: Stream) -> Ints:
    """The pick is run at least as often as any other, so that every block holds it."""
    runs, others = np.zeros(len(weights), dtype=np.int64), 1 - weights[pick]
    runs[pick] = math.ceil(total * weights.max() / (others + weights.max()) - SLACK)
    carried, rest = uniform(stream), total - runs[pick]
    for i in order[: len(weights)]:  # Systematic sampling, which is unbiased and keeps the total.
        if i != pick and rest:
            carried += rest * weights[i] / others
            runs[i] = math.floor(carried)
            carried -= runs[i]
    return runs


@compiled
def purchase(
    action: Action,
    orders: tuple[Ints, Ints],
    costs: Floats,
    supply: Floats,
    left: float,
    batch: float,
    stream: Stream,
) -> tuple[Ints, Ints]:
    """(L,) observations and (k,) runs. A batch of all that is `left` leaves nothing affordable."""
    (solution_order, source_order), n_sources = orders, len(costs)
    k, is_final = (solution_order >= 0).sum(), batch >= left - SLACK
    weights = _weights(action[1:], source_order, supply)
    observations = np.zeros(n_sources, np.int64)
    on_data = batch * _weight(action[0]) * (weights.sum() > 0)
    for n in source_order[:n_sources]:
        wanted = math.floor(on_data * weights[n] / costs[n] + uniform(stream))
        observations[n] = min(wanted, supply[n], math.floor((left + SLACK) / costs[n]))
        left -= observations[n] * costs[n]
    total = math.floor(left + SLACK)
    total = total if is_final else min(total, math.floor(batch - on_data + uniform(stream)))
    left -= total
    for n in source_order[: n_sources * is_final]:
        crumbs = int(min(supply[n] - observations[n], math.floor((left + SLACK) / costs[n])))
        observations[n], left = observations[n] + crumbs, left - crumbs * costs[n]
    weights = _weights(action[1 + len(source_order) :], solution_order, filled(1, k, 1.0)[0])
    pick = pick_of(action, solution_order)
    return observations, _share_runs(total, weights, solution_order, pick, stream)
