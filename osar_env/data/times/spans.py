"""From points in time to gaps and durations."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import AmbiguousFileError
from ...support.numeric import Flags, Floats
from ..columns.column import Column, listed
from .closures import long_gaps, recurring_closures, usual_lulls
from .instants import CLOCK, COUNTER, DATED, DAY, HOUR, Instants, agreed

_LONGEST_SHIFT = 18 * HOUR
"""An end that the clock shows before its start is on the next day, if that makes it no longer."""


class Steps(NamedTuple):
    """Between n times, in their order."""

    lengths: Floats
    rows: Any
    """(n − 1,), like the two around it: the row that ends each."""
    breaks: Flags
    """Which span a time when no one was watching."""


def steps_of(
    column: Column, instants: Instants, redated: Flags | None, closures: bool | None
) -> Steps:
    """`redated` says where the date beside a counter changes."""
    if len(column.cells) < 2:
        raise column.error(0, "is the only time, and a gap needs two")
    seconds, kind, order = instants.seconds, instants.kind, np.arange(len(column.rows))
    redated = np.zeros(len(order) - 1, dtype=bool) if redated is None else redated
    if kind == DATED:
        order = np.argsort(seconds, kind="stable")
    elif 2 * (np.diff(seconds) < 0).sum() > 2 * (np.diff(seconds) > 0).sum() + len(seconds):
        order, redated = order[::-1], redated[::-1]  # The newest is on top.
    steps = np.diff(seconds[order])
    turns = np.diff(instants.local[order] // DAY) > 0 if kind == DATED else steps < 0
    if kind != DATED:
        _require_order(column, seconds[order], order, redated)
    rows = np.array(column.rows)[order][1:]
    if kind == COUNTER:
        return Steps(steps.round(6), rows, turns)  # The clock was started again.
    local = instants.local[order]
    if kind == CLOCK:
        steps = steps + DAY * turns
        local = local[0] + np.append(0, steps.cumsum())
    breaks = _closures(column, Steps(steps, rows, turns), local, kind, closures)
    if kind == CLOCK and turns[~breaks].sum() > max(1, len(steps) / 2):
        raise column.error(0, "starts times that are mostly a day apart, so give each its date")
    return Steps(steps.round(6), rows, breaks)


def _require_order(column: Column, seconds: Floats, order: Any, redated: Flags) -> None:
    """A new day or session starts near where the last one did, and a row out of order does not."""
    start = 0
    for n in np.flatnonzero((np.diff(seconds) < 0) | redated).tolist():
        late = seconds[n + 1] > (seconds[start] + seconds[n]) / 2
        alone = n == start and seconds[n] - seconds[n + 1] < DAY / 2
        if not redated[n] and (late or alone):
            raise column.error(order[n + 1], "is earlier than the time before it. Sort the rows")
        start = n + 1


def _closures(
    column: Column, steps: Steps, local: Floats, kind: str, closures: bool | None
) -> Flags:
    """`steps` has the changes of day as its breaks, and `local` the times in their order."""
    if closures is False:
        return np.zeros_like(steps.breaks)
    closed = recurring_closures(local, kind == DATED)
    unexplained = long_gaps(steps.lengths, steps.breaks) & ~closed
    if closures:
        return np.asarray(closed | unexplained)
    unexplained &= ~usual_lulls(local, kind == DATED)
    if unexplained.any():
        raise AmbiguousFileError.settled_by(
            "closures=True",
            f"{column.table.path}: {unexplained.sum()} long gap(s), of up to "
            f"{steps.lengths[unexplained].max() / HOUR:.3g} hours, do not recur by the clock or "
            f"the calendar: row {listed(steps.rows[unexplained])}. If they are real lulls, say "
            "closures=False (--no-closures). If the site was closed or the log was off, say "
            "closures=True (--closures).",
        )
    return closed


def overnight(starts: Instants, ends: Instants) -> Instants:
    """The ends, where they have no date of their own."""
    is_later = ends.seconds - starts.seconds < _LONGEST_SHIFT - DAY
    return ends._replace(local=ends.local + DAY * is_later)


def durations(ends: Column, readings: list[tuple[Instants, Instants]]) -> Floats:
    """From each reading of the starts and the ends."""
    first, second = readings[0]
    if (first.kind == DATED) != (second.kind == DATED):
        raise ends.error(0, "and its start must both have a date, or neither")
    if np.isnan(first.offsets[0]) != np.isnan(second.offsets[0]):
        raise ends.error(0, "and its start must both have an offset, or else say timezone=")
    if first.unit != second.unit:
        raise ends.error(0, "is not written as its start is, so the unit is unclear")
    if first.kind == CLOCK:
        readings = [(first, overnight(first, second))]
    spans = [b.seconds - a.seconds for a, b in readings]
    spans = [span for span in spans if span.min() >= 0] or spans[:1]
    if spans[0].min() < 0:
        raise ends.bad(int((spans[0] < 0).argmax()), "is earlier than its start")
    return np.asarray(agreed(ends, [(span.round(6),) for span in spans])[0])


def lasted_so_far(starts: list[Instants], lengths: Floats, finished: Flags) -> Floats:
    """How long each unfinished case had lasted at the log's latest time.

    It is NaN where the readings of the `starts` differ, or where undated times span several days.
    """
    found = []
    for reading in starts:
        seconds = reading.seconds
        latest = max(seconds.max(), (seconds[finished] + lengths).max())
        has_turned = (
            reading.kind == CLOCK and np.diff(seconds).min(initial=0) < -np.ptp(seconds) / 2
        )
        found.append((np.nan if has_turned else latest) - seconds[~finished])
    return np.asarray(np.where(np.ptp(found, axis=0) == 0, found[0], np.nan)).round(6)
