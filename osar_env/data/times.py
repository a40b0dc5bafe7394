"""From points in time to gaps and durations."""

import datetime
import re
import warnings
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from dateutil import parser

from ..support.numeric import Flags, Floats
from .column import Column, Notation, to_numbers
from .numbers import DURATION, is_dated, to_number

DAY, _HOUR = 86_400.0, 3600.0
_EPOCH = datetime.datetime(1970, 1, 1)
_MIDNIGHT = re.compile(r"\b24(?=:00)(?![:.,0]*[1-9])")
_POINTED_DATE = re.compile(r"^(\d+)\.(\d+)\.(\d+)")
_NIGHT, _PAUSE = 6.0, 50.0
"""A gap this many times the typical one is a closure: over a change of day, and within one."""


class Instants(NamedTuple):
    seconds: Floats
    kind: str
    """One of the three below."""


DATED, CLOCK, COUNTER = "dated", "clock", "counter"


def _parsed(text: str, day_first: bool) -> datetime.datetime:
    """On the first day of 1970 if it has no date. A date must be whole, and in the stated order."""
    with suppress(ValueError):
        if len(text) > 9 and text[4] == "-":  # Most logs; and a hundred times as quick.
            return datetime.datetime.fromisoformat(text.upper())
    if not (is_dated(text) or ":" in text):
        raise ValueError
    text, midnights = _MIDNIGHT.subn("00", _POINTED_DATE.sub(r"\1/\2/\3", text.upper()))
    order = re.match(r"(\d\d?)[-/](\d\d?)[-/]", text)
    with warnings.catch_warnings(action="error"):
        try:
            found, other = (
                parser.parse(text, default=day, dayfirst=day_first and bool(order))
                for day in (_EPOCH, _EPOCH.replace(1972, 3, 3))
            )
        except (Warning, OverflowError):
            raise ValueError from None
    partly_dated = found != other and found.date() != _EPOCH.date()
    if partly_dated or (order and found.day != int(order[1 if day_first else 2])):
        raise ValueError
    return found + datetime.timedelta(days=midnights)


def _stamp(cell: Any, day_first: bool) -> float:
    """Seconds since 1970, or since midnight if it has no date."""
    if isinstance(cell, str):
        cell = _parsed(cell, day_first)
    if isinstance(cell, datetime.datetime):
        return cell.timestamp() if cell.tzinfo else (cell - _EPOCH).total_seconds()
    if isinstance(cell, datetime.date):
        return DAY * (cell - _EPOCH.date()).days
    if isinstance(cell, datetime.time):
        return to_number(cell, ".")[0]
    raise ValueError


def _stamps(column: Column, day_first: bool) -> Floats | int:
    """Or the place of the first that cannot be read."""
    seconds = np.empty(len(column.cells))
    for n, cell in enumerate(column.cells):
        try:
            seconds[n] = _stamp(cell, day_first)
        except ValueError:
            return n
    return seconds


def readings(column: Column, notation: Notation) -> list[Instants]:
    """Two, if the day and the month could be either way round."""
    if not any(map(is_dated, column.cells[:200])):
        seconds, unit = to_numbers(column, notation)
        return [Instants(seconds, CLOCK if unit == DURATION and seconds.max() <= DAY else COUNTER)]
    first = column.cells[0]
    unclear = isinstance(first, str) and re.match(r"\d\d?[-/]\d", first)
    tried = [_stamps(column, day_first) for day_first in ((True, False) if unclear else (True,))]
    found = [seconds for seconds in tried if not isinstance(seconds, int)]
    if not found:
        raise column.error(
            max(n for n in tried if isinstance(n, int)), "is not a date or a time that can be read"
        )
    if (mixed := (np.abs(found[0]) <= DAY) != (abs(found[0][0]) <= DAY)).any():
        raise column.error(int(mixed.argmax()), "mixes times with and without a date")
    return [Instants(seconds, CLOCK if abs(seconds[0]) <= DAY else DATED) for seconds in found]


def _agreed(column: Column, results: list[Any]) -> Any:
    if not all(np.array_equal(a, b) for a, b in zip(results[0], results[-1], strict=True)):
        raise column.error(0, "could have its day or its month first. Write dates as 2024-03-31")
    return results[0]


def gaps(column: Column, dates: list[Any] | None, notation: Notation) -> tuple[Floats, Any, Any]:
    """The gaps; the row that ends each; and the rows that follow a break.

    `dates` are the cells of a column of dates beside a clock.
    """
    if len(column.cells) < 2:
        raise column.error(0, "is the only time, and a gap needs two")
    return _agreed(column, [_gaps(column, found, dates) for found in readings(column, notation)])  # type: ignore[no-any-return]


def _gaps(column: Column, instants: Instants, dates: list[Any] | None) -> tuple[Floats, Any, Any]:
    (seconds, kind), order = instants, np.arange(len(column.rows))
    if kind == DATED:
        order = np.argsort(seconds, kind="stable")
    elif 2 * (np.diff(seconds) < 0).sum() > 2 * (np.diff(seconds) > 0).sum() + len(seconds):
        order = order[::-1]  # The newest is on top.
    seconds, rows = seconds[order], np.array(column.rows)[order]
    steps = np.diff(seconds)
    turns = np.diff(seconds // DAY) > 0 if kind == DATED else steps < 0
    redated = np.zeros_like(turns)
    if dates is not None and kind != DATED:
        redated = np.array([dates[a] != dates[b] for a, b in pairwise(order)])
    if kind != DATED:
        _require_order(column, seconds, order, redated)
    if kind == COUNTER:
        breaks = turns  # The clock was started again.
    else:
        steps = steps + DAY * (turns | redated) * (kind == CLOCK)
        breaks = _closed(steps, turns | redated)
        if kind == CLOCK and (turns | redated)[~breaks].sum() > max(1, len(steps) / 2):
            raise column.error(0, "starts times that are mostly a day apart, so give each its date")
    return steps[~breaks].round(6), rows[1:][~breaks], rows[1:][breaks]


def _require_order(column: Column, seconds: Floats, order: Any, redated: Flags) -> None:
    """A new day or session starts near where the last one did, and a row out of order does not."""
    start = 0
    for n in np.flatnonzero((np.diff(seconds) < 0) | redated).tolist():
        late = seconds[n + 1] > (seconds[start] + seconds[n]) / 2
        alone = n == start and seconds[n] - seconds[n + 1] < DAY / 2
        if not redated[n] and (late or alone):
            raise column.error(order[n + 1], "is earlier than the time before it. Sort the rows")
        start = n + 1


def _closed(steps: Floats, new_day: Flags) -> Flags:
    """Which gaps span a time when no one was watching."""
    within, long = steps[~new_day], steps >= _HOUR
    if len(within) < max(new_day.sum(), 1):
        return np.zeros_like(new_day)  # Events are so far apart that nights are part of the gaps.
    typical = (
        within[within <= np.quantile(within, 0.99, method="lower")].mean()
        if len(within) > 1
        else within[0]
    )
    nights = new_day & long
    if not nights.any() or np.median(steps[nights]) < _NIGHT * typical or not typical:
        nights = np.zeros_like(new_day)
    return np.asarray(nights | (long & (steps > _PAUSE * typical) & (typical > 0)))


def durations(starts: Column, ends: Column, notation: Notation) -> Floats:
    first, second = readings(starts, notation), readings(ends, notation)
    if (first[0].kind == DATED) != (second[0].kind == DATED):
        raise ends.error(0, "and its start must both have a date, or neither")
    if len(first) != len(second):  # One column settles whether the day comes first.
        both = readings(
            starts._replace(cells=starts.cells + ends.cells, rows=2 * starts.rows), notation
        )
        first, second = ([Instants(half, DATED)] for half in np.split(both[0].seconds, 2))
    spans = [b.seconds - a.seconds for a, b in zip(first, second, strict=True)]
    if first[0].kind == second[0].kind == CLOCK:
        spans = [np.where(span < -DAY / 2, span + DAY, span) for span in spans]
    spans = [span for span in spans if span.min() >= 0] or spans[:1]
    if spans[0].min() < 0:
        raise ends.error(int((spans[0] < 0).argmax()), "is earlier than its start")
    return np.asarray(_agreed(starts, [(span.round(6),) for span in spans])[0])
