"""Turn one cell into a number, whichever way it is spelt."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—"}
WORDS = dict.fromkeys(["yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai"], 1.0)
WORDS |= dict.fromkeys(["no", "n", "false", "f", "nein", "non", "falsch", "faux"], 0.0)
LABELS_HINT = "For labels, give family=Categorical()"
DIGIT_CLOCKS, PLAIN_NUMBERS = ("hhmm", "hhmmss"), "number"
DAY_NUMBERS = "serial"
CLOCKS = ("h:mm", "m:ss", *DIGIT_CLOCKS, DAY_NUMBERS, PLAIN_NUMBERS)
DURATION = "a duration"
"""The unit of what was written with colons, and has become seconds."""
_SAME_UNITS = [
    "ms msec millisecond",
    "s sec second sek",
    "min minute mn",
    "h hr hour std",
    "d day",
    "wk week w",
    "yr year",
]
UNITS = {n + end: row.split()[0] for row in _SAME_UNITS for n in row.split() for end in ("", "s")}
UNITS["ms"] = "ms"
SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0, "wk": 604_800.0}
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_SHORT_CLOCK = re.compile(r"(\d+):([0-5]\d)([.,]\d+)?")
_WITH_UNIT = re.compile(r"([$€£¥]?) ?(.*\d) ?((?![ap]\.?m|e$)[^\W\d_]{1,12}\.?|[%$€£¥]|°[cf]?|)")
_CLOCK_PART = r"(, )?[^,]*(,\d+ ?(z|[-+][\d:]+)?)?"
_DATED = re.compile(
    rf"(\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}\b|\d{{4}}-\d\d-\d\d){_CLOCK_PART}"
    r"|.*\d ?[ap]\.?m\.?"
)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+"
_NAMED_MONTH = re.compile(rf"(\d\d?[-. ]+{_MONTH}|{_MONTH}\d\d?,? )(\d{{4}}|\d\d)\b(?!:).*")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_UNGROUPED = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


class Uncalculated:
    """A workbook's formula with no stored value."""

    def __str__(self) -> str:
        return "=…"


def cleaned(cell: Any) -> Any:
    """Text loses its padding and typographic forms; a workbook's other values stay."""
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip().lower()


def _split_unit(text: str) -> tuple[str, str]:
    if not (match := _WITH_UNIT.fullmatch(text)):
        return text, ""
    unit = match[1] + match[3].removesuffix(".")
    return match[2], UNITS.get(unit, unit)


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    digits = _split_unit(text.removesuffix("+").removeprefix(">").strip())[0]
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]


def evident_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and len(marks := marks_that_fit(cell)) == 1:
            return marks[0]
    return None


def is_unit(cell: Any) -> bool:
    """Such as a row under the header holds."""
    return isinstance(cell, str) and bool(
        cell in UNITS or re.fullmatch(r"[(\[]\D+[)\]]|[%$€£¥]|in \D+", cell)
    )


def is_dated(cell: Any) -> bool:
    """Whether it can only be a point in time."""
    if isinstance(cell, str):
        return bool(_DATED.fullmatch(cell) or _NAMED_MONTH.fullmatch(cell)) and not marks_that_fit(
            cell
        )
    return isinstance(cell, datetime.date)


def is_value(cell: Any) -> bool:
    """Whether a cleaned cell is a number or a time, and not a word."""
    if not isinstance(cell, str):
        return True
    clock = _DURATION.fullmatch(cell) or _SHORT_CLOCK.fullmatch(cell)
    return bool(cell and (marks_that_fit(cell) or clock or is_dated(cell)))


def to_number(cell: Any, mark: str, clock: str | None = None) -> tuple[float, str]:
    """The number and its unit. A `ValueError` says what is wrong, to follow the cell's text."""
    if not isinstance(cell, str):
        return _from_workbook(cell)
    if cell in WORDS:
        return WORDS[cell], ""
    if is_dated(cell):
        raise ValueError(_POINT_IN_TIME)
    if cell.endswith("+") or cell.startswith(">"):
        raise ValueError("looks censored. If it is still running, say failed='+' (--failed +)")
    if ":" in cell:
        return _seconds(cell, clock), DURATION
    digits, unit = _split_unit(cell)
    if not _NUMBER[mark].fullmatch(digits):
        if marks_that_fit(cell):
            raise ValueError(f"does not use the decimal mark {mark!r} of the rest")
        if cell[0].isalpha():
            raise ValueError(f"is not a number. {LABELS_HINT}")
        raise ValueError("is not a number")
    value = float(digits.translate(_UNGROUPED[mark])) / (100 if unit == "%" else 1)
    if not math.isfinite(value):
        raise ValueError("is too large")
    return value, unit


_POINT_IN_TIME = (
    "is a date or a time of day. For the gaps between them, say times=True (--times); for counts, "
    "per='1h' (--per)"
)


def _from_workbook(cell: Any) -> tuple[float, str]:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds(), DURATION
    if isinstance(cell, datetime.time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6, DURATION
    if isinstance(cell, Uncalculated):
        raise ValueError(
            "is a formula with no stored value. Open the workbook, recalculate and save"
        )
    if isinstance(cell, int | float):
        return float(cell), ""
    raise ValueError(_POINT_IN_TIME)


def _seconds(cell: str, clock: str | None) -> float:
    if match := _DURATION.fullmatch(cell):
        days, hours, minutes, seconds = (float(g.replace(",", ".")) for g in match.groups("0"))
        return 86400 * days + 3600 * hours + 60 * minutes + seconds
    if not (match := _SHORT_CLOCK.fullmatch(cell)):
        raise ValueError("is not a number")
    if clock not in ("h:mm", "m:ss") and not match[3]:
        raise ValueError(
            "could be minutes and seconds or hours and minutes; write h:mm:ss, or say "
            "clock='m:ss' or clock='h:mm' (--clock)"
        )
    small = float(match[2] + (match[3] or "").replace(",", "."))
    return (60 * int(match[1]) + small) * (60 if clock == "h:mm" else 1)
