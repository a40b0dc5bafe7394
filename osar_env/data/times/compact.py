"""Dates and times of day that are written as digits alone, such as 20240129 and 0850."""

import datetime
import re
from contextlib import suppress
from typing import Any

from ...errors import AmbiguousFileError
from ..columns.column import Column
from ..columns.hints import names_times
from ..numbers import DAY_NUMBERS, DIGIT_CLOCKS, PLAIN_NUMBERS

_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(
    rf"((?:19|20)\d\d){_MONTH}{_DAY}"
    r"(?:[t _-]?([01]\d|2[0-4]):?([0-5]\d)(?::?([0-5]\d(?:\.\d+)?))? ?(z|[-+]\d\d(?::?\d\d)?)?)?"
)
_OTHER_DATE = re.compile(rf"\d\d{_MONTH}{_DAY}|0?({_DAY}{_MONTH}|{_MONTH}{_DAY})(19|20)\d\d")
_TIME = re.compile(r"([01]\d|2[0-4])[0-5]\d([0-5]\d)?")
_POINTED = re.compile(r"^([01]?\d|2[0-4])\.([0-5]\d)$")
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_DAY_NUMBER = re.compile(r"(3[5-9]|4\d)\d{3}[.,]\d{3,}")
"""A spreadsheet counts days from 1900, so these are the years 1995 to 2037."""
_IF_PLAIN = f"if they are plain numbers, clock={PLAIN_NUMBERS!r} (--clock)"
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


def spelt_out(column: Column, clock: str | None) -> Column:
    """With separators. Digits that could be a clock or a running count are a question."""
    first = column.cells[0]
    if clock == PLAIN_NUMBERS or isinstance(first, datetime.date | datetime.time):
        return column
    texts = list(map(_text, column.cells))
    if clock == DAY_NUMBERS:
        return column._replace(cells=[_from_day_number(column, n) for n in range(len(texts))])
    if _DAY_NUMBER.fullmatch(texts[0]) and _DAY_NUMBER.fullmatch(texts[-1]):
        question = f"could be a spreadsheet's day number. If so, say clock={DAY_NUMBERS!r}"
        raise AmbiguousFileError.settled_by(
            f"clock={PLAIN_NUMBERS!r}", column.error(0, f"{question}; {_IF_PLAIN}")
        )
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
        _ask_if_clock(column, texts)
    elif _are_pointed_clocks(texts):
        raise _clock_question(column, "hhmm")
    return column


def _from_day_number(column: Column, n: int) -> datetime.datetime:
    """To the second, since the digits that a spreadsheet writes reach little further."""
    try:
        seconds = round(86_400 * float(str(column.cells[n]).replace(",", ".")))
        return _DAY_ZERO + datetime.timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        raise column.bad(n, "is not a day number") from None


def amounts_or_clocks(column: Column, name: str, clock: str | None) -> Column:
    """Like `spelt_out`, for a column that is not known to hold times, so more must speak for it."""
    if clock == PLAIN_NUMBERS or not _could_be_clock(_text(column.cells[0])):
        return column
    texts = list(map(_text, column.cells))
    style = _clock_style(texts)
    if _are_pointed_clocks(texts):
        style = "hhmm"
    elif style is None or not (_is_padded(texts) or _reads_as_clock(texts, name)):
        return column
    if clock in DIGIT_CLOCKS:
        return spelt_out(column, clock)
    raise _clock_question(column, style)


def _could_be_clock(text: str) -> bool:
    return text.isdecimal() or bool(_POINTED.fullmatch(text))


def _are_pointed_clocks(texts: list[str]) -> bool:
    return all(map(_POINTED.fullmatch, texts)) and any(re.match(r"0\d", text) for text in texts)


def _clock_style(texts: list[str]) -> str | None:
    """The one in which all of these are times of day, if there is one."""
    longest = max(map(len, texts))
    style = DIGIT_CLOCKS[longest > 4]
    fits = longest <= 6 and all(_TIME.fullmatch(text.zfill(len(style))) for text in texts)
    return style if fits else None


def _is_padded(texts: list[str]) -> bool:
    return any(text[0] == "0" and len(text) > 2 for text in texts)


def _reads_as_clock(texts: list[str], name: str) -> bool:
    """A workbook drops the 0 of 0905. What is left is the name, or minutes that never pass 59."""
    if max(map(len, texts)) < 4 or len({text[:-2] for text in texts}) < 2:
        return False
    minutes = {text[-2:] for text in texts if len(text) > 2}
    is_named = names_times(name) and min(map(len, texts)) > 2
    return is_named or len(minutes) >= _TOO_MANY_FOR_CHANCE


def _clock_question(column: Column, style: str) -> AmbiguousFileError:
    question = f"could be a time of day. If so, say clock={style!r}; {_IF_PLAIN}"
    return AmbiguousFileError.settled_by(f"clock={PLAIN_NUMBERS!r}", column.error(0, question))


def _ask_if_clock(column: Column, texts: list[str]) -> None:
    if style := _clock_style(texts):
        shortest = min(map(len, texts))
        passes_an_hour = len({text[:-2] for text in texts}) > 1
        is_telling = shortest > 2 or len(set(texts)) >= _TOO_MANY_FOR_CHANCE
        if _is_padded(texts) or shortest > 3 or (passes_an_hour and is_telling):
            raise _clock_question(column, style)
    elif all(_OTHER_DATE.fullmatch(t.zfill(8) if len(t) == 7 else t) for t in texts):
        raise column.error(0, f"could be a date. If so, write dates as 2024-03-31; {_IF_PLAIN}")
