"""Signs that a column is not what it was read as. Most are questions for `Notes.ask`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import AmbiguousFileError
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
        named = any(word in name for word in censoring.NAMES) and 2 <= len(keys) <= 3
        flags = keys <= known.keys() or keys == {"1", "2"}
        if (named and flags) or keys & {"censored", "suspended", "running"}:
            return (
                f"its column {name!r} may say which of these values are censored. If it does, say "
                f"failed={name!r} (--failed)."
            )
    return None


def _are_classes(values: Floats) -> bool:
    """Whether rising values lie on even steps, of which a table may lack a few."""
    steps = np.diff(values)
    multiples = steps / steps.min()
    return bool(np.allclose(multiples, multiples.round()) and multiples.mean() <= 2)


def counts_hint(column: Column, values: Floats, used: list[int], censored: bool) -> str | None:
    """A frequency table lists each value once, usually in order, beside whole numbers."""
    steps = np.diff(values)
    for _, name, cells in _neighbours(column, used) if censored else ():
        if _QUANTITIES.fullmatch(name) and all(str(cell).isdecimal() for cell in cells):
            return (
                f"its column {name!r} may say how many values each row stands for. If it does, "
                f"say counts={name!r} (--counts)."
            )
    if not 2 <= len(values) <= 200 or len(np.unique(values)) < len(values):
        return None
    in_order = len(values) >= 3 and (steps > 0).all()
    neighbours = list(_neighbours(column, used))
    for n, name, cells in neighbours:
        if all(str(cell).isdecimal() for cell in cells):
            is_index = (np.diff(list(map(int, cells))) == 1).all()
            is_next = in_order and len(values) > 3 and n == used[0] + 1 and _are_classes(values)
            is_named = _COUNTS.fullmatch(name) and (in_order or len(neighbours) == 1)
            if not is_index and (is_named or is_next):
                return (
                    f"it looks like a frequency table. If {name!r} counts the values, say "
                    f"counts={name!r} (--counts)."
                )
    return None


def times_hint(column: Column, values: Floats, name: str, on_clock: bool) -> str | None:
    """Raises for what may be a clock. What is more probably a sorted sample gets a remark."""
    steps = np.diff(values)
    if len(values) < 3 or not steps.any():
        return None
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    cure = (
        "these look like times, and not like gaps or durations. For the gaps between them say "
        "times=True (--times); to take them as they are, times=False (--no-times)."
    )
    question = AmbiguousFileError.settled_by("times=False", f"{column.table.path}: {cure}")
    named = names_times(name)
    if on_clock:
        steady = min(rising, falling) <= max(rising, falling) / 4
        daytime = np.median(values) >= 3600 and np.median(np.abs(steps)) < np.median(values) / 10
        if steady and (daytime or len(values) >= 8 or (named and not falling)):
            raise question
        return None
    fewest = max(2 if named else 7, len(steps) // 2 + 1)
    if falling or rising < fewest or np.ptp(steps) <= 1e-9:
        return None
    if named or (_rises_like_a_clock(values) and not _SPANS.fullmatch(name)):
        raise question
    return cure


def names_times(name: str) -> bool:
    """Whether a column's name speaks of points in time, and not of lengths of time."""
    return bool(_TIMES.fullmatch(name)) and not _SPANS.fullmatch(name)


def _rises_like_a_clock(values: Floats) -> bool:
    """A running clock starts near 0 and rises evenly. A sorted sample crowds somewhere."""
    from scipy.stats import kstest

    starts_near_zero = 0 <= values[0] <= 5 * np.diff(values).mean()
    return bool(starts_near_zero and kstest(values / values[-1], "uniform").pvalue > 0.01)


def repeats_hint(gaps: Floats, has_dates_only: bool) -> str | None:
    """Equal times, far more often than the clock's coarseness explains."""
    share, positive = float(np.mean(gaps == 0)) if len(gaps) >= 5 else 0.0, gaps[gaps > 0]
    if has_dates_only and share > 0.2:
        return (
            f"these are dates with no times, so {share:.0%} of the gaps are 0. For counts per "
            "day, say per='1d' (--per 1d)."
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
