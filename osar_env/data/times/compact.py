"""Dates and times of day that are written as digits alone, such as 20240129 and 0850."""

import datetime
import re
from contextlib import suppress
from typing import Any

from ..columns.column import Column
from ..numbers import DIGIT_CLOCKS, PLAIN_NUMBERS

_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"((?:19|20)\d\d){_MONTH}{_DAY}"
    r"(?:[t _-]?([01]\d|2[0-4]):?([0-5]\d)(?::?([0-5]\d(?:\.\d+)?))? ?(z|[-+]\d\d(?::?\d\d)?)?)?"
)
_OTHER_DATE = re.compile(rf"\d\d{_MONTH}{_DAY}|0?({_DAY}{_MONTH}|{_MONTH}{_DAY})(19|20)\d\d")
_TIME = re.compile(r"([01]\d|2[0-4])[0-5]\d([0-5]\d)?")
_POINTED = re.compile(r"^([01]?\d|2[0-4])\.([0-5]\d)$")
_TOO_MANY_FOR_CHANCE = 12
"""So many plain numbers hardly ever all end in 00 to 59."""


def _text(cell: Any) -> str:
    return re.sub(r"^(\d+)\.0$", r"\1", str(cell))


def is_compact_date(cell: Any) -> bool:
    return bool(_DATE.fullmatch(_text(cell)))


def _iso(text: str) -> str:
    match = _DATE.fullmatch(text)
    assert match is not None
    year, month, day, hours, minutes, seconds, offset = match.groups("")
    return f"{year}-{month}-{day} {hours or '00'}:{minutes or '00'}:{seconds or '00'}{offset}"


def digit_dates(cells: list[Any]) -> dict[str | None, list[Any]]:
    """Dates such as 240304 in ISO form, for each order of their parts that fits them all."""
    found: dict[str | None, list[Any]] = {}
    texts = {cell: _text(cell) for cell in set(cells)}
    if not all(re.fullmatch(r"\d{5,8}", t) and not is_compact_date(t) for t in texts.values()):
        return found
    width = 6 if max(map(len, texts.values())) <= 6 else 8  # A workbook drops a leading 0.
    for order in ("ymd", "dmy", "mdy"):
        style = "".join(f"%{part}" for part in order).replace("y", "y" if width == 6 else "Y")
        with suppress(ValueError):
            days = {c: datetime.datetime.strptime(t.zfill(width), style) for c, t in texts.items()}
            if all(1900 <= day.year < 2100 for day in days.values()):
                found[order] = [str(days[cell].date()) for cell in cells]
    return found


def spelt_out(column: Column, clock: str | None, notes: list[str | None]) -> Column:
    """With separators. Digits that could be a clock or a running count are a question."""
    first = column.cells[0]
    if clock == PLAIN_NUMBERS or isinstance(first, datetime.date | datetime.time):
        return column
    texts = list(map(_text, column.cells))
    if 2 * sum(map(is_compact_date, texts[:200])) > len(texts[:200]):
        for n, text in enumerate(texts):
            if not is_compact_date(text):
                raise column.bad(n, "is not a date like the others")
        return column._replace(cells=list(map(_iso, texts)))
    if clock in DIGIT_CLOCKS:
        padded = [_POINTED.sub(r"\1\2", text).zfill(len(clock)) for text in texts]
        for n, text in enumerate(padded):
            if len(text) != len(clock) or not _TIME.fullmatch(text):
                raise column.bad(n, f"is not a time of day as {clock}")
        return column._replace(cells=[f"{t[:2]}:{t[2:4]}:{t[4:] or '00'}" for t in padded])
    if all(map(str.isdecimal, texts)):
        _ask_if_clock(column, texts, notes)
    elif all(map(_POINTED.fullmatch, texts)) and any(re.match(r"0\d", text) for text in texts):
        raise column.error(
            0,
            "could be a time of day. If so, say clock='hhmm'; if they are plain numbers, "
            f"clock={PLAIN_NUMBERS!r} (--clock)",
        )
    return column


def _ask_if_clock(column: Column, texts: list[str], notes: list[str | None]) -> None:
    plain = f"if they are plain numbers, clock={PLAIN_NUMBERS!r} (--clock)"
    shortest, longest = min(map(len, texts)), max(map(len, texts))
    name = DIGIT_CLOCKS[longest > 4]
    if longest <= 6 and all(_TIME.fullmatch(text.zfill(len(name))) for text in texts):
        question = f"could be a time of day. If so, say clock={name!r}; {plain}"
        is_padded = any(text[0] == "0" and len(text) > 2 for text in texts)
        matters = shortest > 3 or len({text[:-2] for text in texts}) > 1
        if is_padded or (matters and (shortest > 3 or len(set(texts)) >= _TOO_MANY_FOR_CHANCE)):
            raise column.error(0, question)
        if shortest > 2:
            notes.append(f"{texts[-1]!r} was read as a plain number, but {question}.")
    elif all(_OTHER_DATE.fullmatch(t.zfill(8) if len(t) == 7 else t) for t in texts):
        raise column.error(0, f"could be a date. If so, write dates as 2024-03-31; {plain}")
