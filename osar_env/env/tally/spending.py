"""From an action to a pick, and to whole numbers of observations and runs.

An action holds the batch's share for data, a weight for each row of sources, a weight for each row
of solutions, and a score for each of those rows. An *order* says what each row holds, or −1.
"""

import math

import numpy as np

from ...support.fast.compiling import compiled, compiled_helper
from ...support.fast.streams import Stream, uniform
from ...support.numeric import Action, Floats, Ints, filled
from ..ledger import SLACK


@compiled_helper
def _weight(value: float) -> float:
    """From [−1, 1] to [0, 1]."""
    return (min(max(float(value), -1.0), 1.0) + 1) / 2


@compiled
def pick_of(action: Action, solution_order: Ints) -> int:
    """The solution whose row has the highest score. Of equal ones, the first."""
    scores = action[len(action) - len(solution_order) :]
    best = 0
    for row, solution in enumerate(solution_order):
        if solution >= 0 and scores[row] > scores[best]:
            best = row
    return int(solution_order[best])


@compiled_helper
def _shares(values: Action, order: Ints, supply: Floats) -> Floats:
    """By source or solution. Those with a supply share 1, equally if all their values are −1."""
    shares: Floats = filled(1, len(supply), 0.0)[0]
    total = 0.0
    n_usable = 0
    for row, n in enumerate(order[: len(supply)]):
        if supply[n] >= 1:
            shares[n] = _weight(values[row])
            n_usable += 1
    for share in shares:
        total += share
    for n in range(len(shares)):
        if supply[n] >= 1:
            shares[n] = shares[n] / total if total else 1 / n_usable
    return shares


@compiled_helper
def _share_runs(total: int, shares: Floats, order: Ints, pick: int, stream: Stream) -> Ints:
    """The pick is run at least as often as any other, so that every block holds it."""
    runs = np.zeros(len(shares), dtype=np.int64)
    others = 1 - shares[pick]
    largest = 0.0
    for share in shares:
        largest = max(largest, share)
    runs[pick] = math.ceil(total * largest / (others + largest) - SLACK)
    rest = total - runs[pick]
    carried = uniform(stream)
    for i in order[: len(shares)]:  # Systematic sampling, which is unbiased and keeps the total.
        if i != pick and rest:
            carried += rest * shares[i] / others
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
    """(L,) observations and (k,) runs. A batch of all that is `left` leaves nothing affordable.

    `orders` are the solutions' and the sources'. Counts are rounded at random, by the `stream`.
    """
    solution_order, source_order = orders
    sources = source_order[: len(costs)]
    is_final = batch >= left - SLACK

    source_shares = _shares(action[1:], source_order, supply)
    on_data = 0.0
    for share in source_shares:
        if share:  # If no source is open, all goes to runs.
            on_data = batch * _weight(action[0])
    observations = np.zeros(len(costs), np.int64)
    for n in sources:
        wanted = math.floor(on_data * source_shares[n] / costs[n] + uniform(stream))
        observations[n] = min(wanted, supply[n], math.floor((left + SLACK) / costs[n]))
        left -= observations[n] * costs[n]

    total_runs = math.floor(left + SLACK)
    if is_final:
        left -= total_runs
        for n in sources:  # What is left buys no run, but may buy a few observations.
            crumbs = int(min(supply[n] - observations[n], math.floor((left + SLACK) / costs[n])))
            observations[n] += crumbs
            left -= crumbs * costs[n]
    else:
        total_runs = min(total_runs, math.floor(batch - on_data + uniform(stream)))

    k = 0
    for solution in solution_order:
        if solution >= 0:
            k += 1
    run_shares = _shares(action[1 + len(source_order) :], solution_order, filled(1, k, 1.0)[0])
    pick = pick_of(action, solution_order)
    return observations, _share_runs(total_runs, run_shares, solution_order, pick, stream)
