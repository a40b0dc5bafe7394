"""Every run so far, as padded arrays for a sequence model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, require_count
from ...support.numeric import Ints
from .history import History
from .raw import centre_and_scale


class RunTable(NamedTuple):
    """The runs in the order in which they were made. A batch has a first axis for its copies.

    There is room for R runs, and for as many sources as the observation has rows, in their order.
    """

    present: Any
    """(R,): false for the padding, where all else is 0."""
    rows: Any
    """(R,): the row of the latest observation that holds the run's solution."""
    blocks: Any
    """(R,): runs with the same number share their θ, and usually their random numbers."""
    losses: Any
    """(R,): less their mean, and over their usual size. Less is better."""
    scores: Any
    """(R, sources): the run's θ, in standard deviations of today's posterior."""
    drawn: Any
    """(R, sources): how far the mean of its draws lay from that θ, in the same unit."""
    draws: Any
    """(R, sources): how many draws that mean is of. It is 0 where a source told nothing."""

    def first(self) -> "RunTable":
        """Of a batch of one."""
        return RunTable._make(part[0] for part in self)


def run_tables(
    histories: Sequence[History], solution_orders: Ints, source_orders: Ints, length: int | None
) -> RunTable:
    """For N copies, with (N, rows) orders. By default the `length` is that of the longest."""
    longest = max(len(history.losses) for history in histories)
    if length is not None and require_count("length", length) < longest:
        raise InputError(f"An episode has made {longest:,} runs, more than the length {length:,}.")
    by_run = len(histories), length or max(longest, 1)
    by_source = *by_run, source_orders.shape[1]
    table = RunTable(
        present=np.zeros(by_run, bool),
        rows=np.zeros(by_run, np.int64),
        blocks=np.zeros(by_run, np.int64),
        losses=np.zeros(by_run, np.float32),
        scores=np.zeros(by_source, np.float32),
        drawn=np.zeros(by_source, np.float32),
        draws=np.zeros(by_source, np.float32),
    )
    for copy, history in enumerate(histories):
        own = RunTable._make(part[copy, : len(history.losses)] for part in table)
        _fill(own, history, solution_orders[copy], source_orders[copy])
    return table


def _fill(table: RunTable, history: History, solution_order: Ints, source_order: Ints) -> None:
    centre, scale = centre_and_scale(history)
    row_of_solution = solution_order[: len(history.factors)].argsort()
    table.present[:] = True
    table.rows[:] = row_of_solution[history.solutions]
    table.blocks[:] = history.blocks
    table.losses[:] = (history.losses - centre) / scale
    for row, source in enumerate(source_order[: len(history.costs)]):
        parameter = history.owners.searchsorted(source)  # Of several, the first stands for all.
        table.scores[:, row] = history.scores[history.blocks, parameter]
        if parameter < len(history.draw_sums):
            table.draws[:, row] = counts = history.draw_counts[parameter].clip(0)
            table.drawn[:, row] = history.draw_sums[parameter] / counts.clip(1)
