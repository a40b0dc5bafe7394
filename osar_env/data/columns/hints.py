"""Signs that a column is not what it was read as."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.numeric import Floats
from ..files.table import normalised
from ..numbers import cleaned
from . import censoring
from .column import Column

_COUNTS = re.compile(r"(counts?|freq\w*|occurrences?|tally|anzahl|häufigkeit|number of \w+)\b.*")
_QUANTITIES = re.compile(rf"{_COUNTS.pattern}|n|number|qty|quantity|units|weight")
_TIMES = re.compile(r".*(time|clock|arriv|stamp|zeit|heure).*")
_SPANS = re.compile(r".*(inter|gap|between|serv|duration|wait|repair|life).*")


def _neighbours(column: Column, used: list[int]) -> Iterator[tuple[int, str, list[Any]]]:
    """Each other column's position, name and first cells."""
    table, numbers = column.table, set(column.rows[:200])
    rows = [row for number, row in table.top if number in numbers]
    for n in range(table.width):
        if n not in used:
            yield n, table.name_of(n), [cleaned(row[n]) if n < len(row) else "" for row in rows]


def censoring_hint(column: Column, used: list[int]) -> str | None:
    for _, name, cells in _neighbours(column, used):
        known, keys = censoring.meanings(set(cells)), {normalised(cell) for cell in cells}
        named = any(word in name for word in censoring.NAMES) and 1 <= len(keys) <= 3
        flags = keys <= known.keys() or keys == {"1", "2"}
        if (named and flags and keys != {"1"}) or keys & {"censored", "suspended", "running"}:
            return (
                f"its column {name!r} may say which of these values are censored. All were read as "
                f"complete; if some are not, say failed={name!r} (--failed)."
            )
    return None


def counts_hint(column: Column, values: Floats, used: list[int], censored: bool) -> str | None:
    """A frequency table lists each value once, usually in order, beside whole numbers."""
    steps = np.diff(values)
    for _, name, cells in _neighbours(column, used) if censored else ():
        if _QUANTITIES.fullmatch(name) and all(str(cell).isdecimal() for cell in cells):
            return (
                f"each row was read as one value. If {name!r} says how many it stands for, say "
                f"counts={name!r} (--counts)."
            )
    if not 2 <= len(values) <= 200 or len(np.unique(values)) < len(values):
        return None
    in_order = len(values) >= 3 and (steps > 0).all()
    neighbours = list(_neighbours(column, used))
    for n, name, cells in neighbours:
        if all(str(cell).isdecimal() for cell in cells):
            is_index = (np.diff(list(map(int, cells))) == 1).all()
            beside = (
                in_order and n == used[0] + 1 and (not (values % 1).any() or np.ptp(steps) < 1e-9)
            )
            if not is_index and (_COUNTS.fullmatch(name) or beside):
                return (
                    f"it looks like a frequency table, and each row was read as one value. If "
                    f"{name!r} counts them, say counts={name!r} (--counts)."
                )
    return None


def times_hint(column: Column, values: Floats, name: str, on_clock: bool) -> str | None:
    """Raises for what is plainly a clock, since its seconds since midnight are never wanted."""
    steps = np.diff(values)
    if len(values) < 3 or not steps.any():
        return None
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    named = bool(_TIMES.fullmatch(name)) and not _SPANS.fullmatch(name)
    cure = (
        "these look like times, and not like gaps or durations. For the gaps between them say "
        "times=True (--times); to take them as they are, times=False (--no-times)."
    )
    if on_clock:
        steady = min(rising, falling) <= max(rising, falling) / 4
        daytime = np.median(values) >= 3600 and np.median(np.abs(steps)) < np.median(values) / 10
        if steady and (daytime or len(values) >= 8 or (named and not falling)):
            raise InputError(f"{column.table.path}: {cure}")
    elif (
        not falling
        and rising >= (2 if named else 7)
        and 2 * rising > len(steps)
        and np.ptp(steps) > 1e-9
    ):
        return cure
    return None


def total_hint(column: Column, values: Floats) -> str | None:
    """Small whole numbers add up by chance, so several must."""
    above = values[:-1]
    if np.count_nonzero(above) >= 3 and np.isclose(values[-1], above.sum(), rtol=1e-4, atol=0):
        return f"row {column.rows[-1]} holds the sum of the rest. If it is a total, delete it."
    return None


def day_numbers_hint(column: Column) -> str | None:
    """A spreadsheet counts days from 1900, so these are the years 1995 to 2037."""
    ends = str(column.cells[0]), str(column.cells[-1])
    if all(re.fullmatch(r"(3[5-9]|4\d)\d{3}[.,]\d{3,}", cell) for cell in ends):
        return "these look like a spreadsheet's day numbers. If so, the gaps are in days."
    return None


def repeats_hint(gaps: Floats, has_dates_only: bool) -> str | None:
    """Equal times, far more often than the clock's coarseness explains."""
    share, positive = float(np.mean(gaps == 0)) if len(gaps) >= 5 else 0.0, gaps[gaps > 0]
    if has_dates_only and share > 0.2:
        return (
            f"these are dates with no times, so {share:.0%} of the gaps are 0. Use counts per "
            "day instead: per='1d' (--per 1d)."
        )
    if share > 0.2 and np.count_nonzero(
        positive == positive.min(initial=np.inf)
    ) < 0.3 * share * len(gaps):
        return (
            f"{share:.0%} of the times repeat the one before. If a case has a row for each of its "
            "events, keep one activity's rows with where= (--where). If people come in groups, "
            "make the groups' times and their sizes two sources."
        )
    return None
