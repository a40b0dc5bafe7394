"""Turn a column's cells into numbers, whichever way they are spelt."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—"}
_WORDS = dict.fromkeys(["yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai"], 1.0)
_WORDS |= dict.fromkeys(["no", "n", "false", "f", "nein", "non", "falsch", "faux"], 0.0)
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_UNGROUPED = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def cleaned(cell: Any) -> Any:
    """Text loses its padding and typographic forms; a workbook's other values stay."""
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip().lower()


def marks_that_fit(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text.rstrip("% "))]


def evident_mark(cells: Iterable[Any]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and len(marks := marks_that_fit(cell)) == 1:
            return marks[0]
    return None


def is_duration(cell: Any) -> bool:
    return (
        ":" in cell
        if isinstance(cell, str)
        else isinstance(cell, datetime.time | datetime.timedelta)
    )


def to_number(cell: Any, mark: str) -> float:
    """Durations become seconds. A `ValueError` says what is wrong, to follow the cell's text."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    if isinstance(cell, int | float):
        return float(cell)
    if not isinstance(cell, str):
        raise ValueError("is a date, not a number or a duration")
    if cell in _WORDS:
        return _WORDS[cell]
    if ":" in cell:
        if match := _DURATION.fullmatch(cell):
            days, hours, minutes, seconds = (float(g.replace(",", ".")) for g in match.groups("0"))
            return 86400 * days + 3600 * hours + 60 * minutes + seconds
        if re.fullmatch(r"\d+:\d\d", cell):
            raise ValueError("could be minutes and seconds or hours and minutes; write h:mm:ss")
    digits = cell.removesuffix("%").rstrip()
    if not _NUMBER[mark].fullmatch(digits):
        if marks_that_fit(cell):
            raise ValueError(f"does not use the decimal mark {mark!r} of the rest")
        raise ValueError("is not a number")
    value = float(digits.translate(_UNGROUPED[mark])) / (100 if cell.endswith("%") else 1)
    if not math.isfinite(value):
        raise ValueError("is too large")
    return value
