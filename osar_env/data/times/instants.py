"""A column's cells as points in time."""

import datetime
import re
import warnings
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from dateutil import parser

from ...support.numeric import Flags, Floats
from ..columns.column import Column, Notation, to_numbers
from ..numbers import DURATION, is_dated, to_number
from .compact import digit_dates, spelt_out

DAY, HOUR = 86_400.0, 3600.0
EPOCH = datetime.datetime(1970, 1, 1)
_MIDNIGHT = re.compile(r"(?<![\d:.+])24(?=:00)(?![:.,0]*[1-9])")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d(:\d\d(:\d\d([.,]\d+)?)?)?(Z|[-+]\d\d(:?\d\d)?)?)?")
_POINTED_CLOCK = re.compile(r"(?:(?<=[ T])|^)(\d\d?)\.(\d\d)(?:\.(\d\d))?(?![\d:])")
_PART_OF_A_UNIT = re.compile(r"(?<![\d:./,-])\d\d?(:\d\d)?[.,](?!\d{4}\b|\d+:)\d")
"""Such as 09.5 or 09:10.30, which parsers read in different ways."""
_ZONE_BEFORE_OFFSET = re.compile(r"\b(GMT|UTC?) ?(?=[-+]\d)")
"""People mean GMT+1 to be ahead of Greenwich, and dateutil takes it to be behind."""
_POINTED_DATE = re.compile(r"^(\d+)\.(\d+)\.(\d+)(?! ?[AP]\.?M)")

DATED, CLOCK, COUNTER = "dated", "clock", "counter"


class Instants(NamedTuple):
    local: Floats
    """Seconds on the wall's clock, since 1970 or since midnight; or a counter's own numbers."""
    offsets: Floats
    """How far that clock is ahead of UTC. NaN where the file does not say."""
    kind: str
    unit: str = DURATION
    order: str | None = None
    """Of day, month and year, such as "dmy". None if the dates' form leaves no doubt."""

    @property
    def seconds(self) -> Floats:
        """On a clock that is never put forward or back."""
        return self.local - np.nan_to_num(self.offsets)

    def only(self, kept: Flags) -> "Instants":
        return self._replace(local=self.local[kept], offsets=self.offsets[kept])


def _abbreviation(zone: datetime.tzinfo, year: int, name: str | None, offset: int | None) -> Any:
    """The offset that a name such as EDT has in the zone, unless the text gives its own."""
    if offset is not None or name is None:
        return offset
    for month in range(1, 13):
        moment = datetime.datetime(year, month, 15, tzinfo=zone)
        if (moment.tzname() or "").upper() == name:
            return datetime.timezone(moment.utcoffset() or datetime.timedelta())
    raise ValueError


def _parsed(text: str, day_first: bool, zone: datetime.tzinfo | None) -> datetime.datetime:
    """On the first day of 1970 if it has no date. A date must be whole, and in the stated order."""
    with suppress(ValueError):
        if _ISO.fullmatch(text.upper()):  # Most logs; and a hundred times as quick.
            return datetime.datetime.fromisoformat(text.upper())
    if not (is_dated(text) or ":" in text):
        raise ValueError
    text = _ZONE_BEFORE_OFFSET.sub("", _POINTED_DATE.sub(r"\1/\2/\3", text.upper()))
    text = _POINTED_CLOCK.sub(lambda clock: ":".join(clock.groups("00")), text)
    text, midnights = _MIDNIGHT.subn("00", text)
    if _PART_OF_A_UNIT.search(text):
        raise ValueError
    order = re.match(r"(\d\d?)[-/](\d\d?)[-/]", text)
    read = partial(parser.parse, text, dayfirst=day_first and bool(order))
    with warnings.catch_warnings(action="error"):
        try:
            other = read(default=EPOCH.replace(1972, 3, 3), ignoretz=True)
            found = read(default=EPOCH, tzinfos=zone and partial(_abbreviation, zone, other.year))
        except (Warning, OverflowError):
            raise ValueError from None
    partly_dated = found.date() not in (other.date(), EPOCH.date())
    if partly_dated or (order and found.day != int(order[1 if day_first else 2])):
        raise ValueError
    return found + datetime.timedelta(days=midnights)


def _stamp(cell: Any, day_first: bool, zone: datetime.tzinfo | None) -> tuple[float, float]:
    """Its local seconds and its offset."""
    if isinstance(cell, str):
        cell = _parsed(cell, day_first, zone)
    if isinstance(cell, datetime.datetime):
        offset = cell.utcoffset()
        local = (cell.replace(tzinfo=None) - EPOCH).total_seconds()
        return local, np.nan if offset is None else offset.total_seconds()
    if isinstance(cell, datetime.date):
        return DAY * (cell - EPOCH.date()).days, np.nan
    if isinstance(cell, datetime.time):
        return to_number(cell, ".")[0], np.nan
    raise ValueError


def _stamps(column: Column, day_first: bool, zone: datetime.tzinfo | None) -> Floats | int:
    """(2, n); or the place of the first that cannot be read."""
    stamps, known = np.empty((len(column.cells), 2)), dict[Any, tuple[float, float]]()
    for n, cell in enumerate(column.cells):
        try:
            stamps[n] = known[cell] = known.get(cell) or _stamp(cell, day_first, zone)
        except ValueError:
            return n
    return stamps.T


def readings(column: Column, notation: Notation) -> list[Instants]:
    """Two, if the day and the month could be either way round."""
    column = spelt_out(column, notation.clock)
    if not any(map(is_dated, column.cells[:200])):
        seconds, unit = to_numbers(column, notation)
        kind = CLOCK if unit == DURATION and seconds.max() <= DAY else COUNTER
        return [Instants(seconds, seconds * np.nan, kind, unit)]
    texts = (cell for cell in column.cells if isinstance(cell, str))
    unclear = any(re.match(r"\d\d?[-/]\d", text) for text in texts)
    orders = ("dmy", "mdy") if unclear else (None,)
    tried = {way: _stamps(column, way != "mdy", notation.zone) for way in orders}
    found = {way: stamps for way, stamps in tried.items() if not isinstance(stamps, int)}
    if not found:
        place = max(n for n in tried.values() if isinstance(n, int))
        if not notation.zone and re.search(r"\d( ?[ap]m)? [a-z]{2,4}t$", str(column.cells[place])):
            raise column.error(
                place,
                "names its zone. Say which it is, as in timezone='America/New_York' (--timezone)",
            )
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
    days = [
        day._replace(order=order or day.order)
        for order, spelt in (digit_dates(cells) or {None: cells}).items()
        for day in readings(dates._replace(cells=spelt), Notation())
    ]
    if days[0].kind != DATED or (days[0].local % DAY).any():
        raise dates.bad(int((days[0].local % DAY).argmax()), "is not a date alone")
    return [day._replace(local=day.local + clocks.local, offsets=clocks.offsets) for day in days]


def agreed(column: Column, results: list[Any]) -> Any:
    """The result, if all readings of the dates give it."""
    if not all(all(map(np.array_equal, results[0], other)) for other in results[1:]):
        raise column.error(0, "could have its day or its month first. Write dates as 2024-03-31")
    return results[0]
