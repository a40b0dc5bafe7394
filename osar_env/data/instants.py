"""A column's cells as points in time."""

import datetime
import re
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from dateutil import parser

from ..support.numeric import Floats
from .column import Column, Notation, to_numbers
from .compact import spelt_out
from .numbers import DURATION, is_dated, to_number

DAY, HOUR = 86_400.0, 3600.0
EPOCH = datetime.datetime(1970, 1, 1)
_MIDNIGHT = re.compile(r"\b24(?=:00)(?![:.,0]*[1-9])")
_POINTED_DATE = re.compile(r"^(\d+)\.(\d+)\.(\d+)")

DATED, CLOCK, COUNTER = "dated", "clock", "counter"


class Instants(NamedTuple):
    local: Floats
    """Seconds on the wall's clock, since 1970 or since midnight; or a counter's own numbers."""
    offsets: Floats
    """How far that clock is ahead of UTC. NaN where the file does not say."""
    kind: str
    unit: str = DURATION
    day_first: bool | None = None
    """None if the dates' form leaves no doubt."""

    @property
    def seconds(self) -> Floats:
        """On a clock that is never put forward or back."""
        return self.local - np.nan_to_num(self.offsets)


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
                for day in (EPOCH, EPOCH.replace(1972, 3, 3))
            )
        except (Warning, OverflowError):
            raise ValueError from None
    partly_dated = found != other and found.date() != EPOCH.date()
    if partly_dated or (order and found.day != int(order[1 if day_first else 2])):
        raise ValueError
    return found + datetime.timedelta(days=midnights)


def _stamp(cell: Any, day_first: bool) -> tuple[float, float]:
    """Its local seconds and its offset."""
    if isinstance(cell, str):
        cell = _parsed(cell, day_first)
    if isinstance(cell, datetime.datetime):
        offset = cell.utcoffset()
        local = (cell.replace(tzinfo=None) - EPOCH).total_seconds()
        return local, np.nan if offset is None else offset.total_seconds()
    if isinstance(cell, datetime.date):
        return DAY * (cell - EPOCH.date()).days, np.nan
    if isinstance(cell, datetime.time):
        return to_number(cell, ".")[0], np.nan
    raise ValueError


def _stamps(column: Column, day_first: bool) -> Floats | int:
    """(2, n); or the place of the first that cannot be read."""
    stamps, known = np.empty((len(column.cells), 2)), dict[Any, tuple[float, float]]()
    for n, cell in enumerate(column.cells):
        try:
            stamps[n] = known[cell] = known.get(cell) or _stamp(cell, day_first)
        except ValueError:
            return n
    return stamps.T


def readings(column: Column, notation: Notation, notes: list[str | None]) -> list[Instants]:
    """Two, if the day and the month could be either way round."""
    column = spelt_out(column, notation.clock, notes)
    if not any(map(is_dated, column.cells[:200])):
        seconds, unit = to_numbers(column, notation)
        kind = CLOCK if unit == DURATION and seconds.max() <= DAY else COUNTER
        return [Instants(seconds, seconds * np.nan, kind, unit)]
    texts = (cell for cell in column.cells if isinstance(cell, str))
    unclear = any(re.match(r"\d\d?[-/]\d", text) for text in texts)
    tried = {
        way: _stamps(column, way is not False) for way in ((True, False) if unclear else (None,))
    }
    found = {way: stamps for way, stamps in tried.items() if not isinstance(stamps, int)}
    if not found:
        place = max(n for n in tried.values() if isinstance(n, int))
        raise column.bad(place, "is not a date or a time that can be read")
    undated = np.abs(next(iter(found.values()))[0]) <= DAY
    if (mixed := undated != undated[0]).any():
        raise column.bad(int(mixed.argmax()), "mixes times with and without a date")
    kind = CLOCK if undated[0] else DATED
    return [
        Instants(local, offsets, kind, DURATION, way) for way, (local, offsets) in found.items()
    ]


def on_dates(clocks: Instants, column: Column, dates: Column) -> list[Instants]:
    """Times of day, with the dates of another column. A date may stand on its first row only."""
    cells = list(dates.cells)
    for n, cell in enumerate(cells):
        if cell == "" and not n:
            raise column.bad(0, "has no date beside it")
        cells[n] = cells[n - 1] if cell == "" else cell
    days = readings(dates._replace(cells=cells), Notation(), [])
    if days[0].kind != DATED or (days[0].local % DAY).any():
        raise dates.bad(int((days[0].local % DAY).argmax()), "is not a date alone")
    return [day._replace(local=day.local + clocks.local, offsets=clocks.offsets) for day in days]


def agreed(column: Column, results: list[Any]) -> Any:
    """The result, if both readings of the dates give it."""
    if not all(np.array_equal(a, b) for a, b in zip(results[0], results[-1], strict=True)):
        raise column.error(0, "could have its day or its month first. Write dates as 2024-03-31")
    return results[0]
