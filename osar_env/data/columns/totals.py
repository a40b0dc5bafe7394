"""Rows that sum others up, and have no label to say so."""

import numpy as np

from ...support.numeric import Floats
from ..files.summaries import LONGEST_SUMMARY, is_sum_or_mean, sums_up
from ..files.table import Cells, is_filled
from ..notes import Notes
from .column import Column, listed

_FEWEST_SUMMED = 3
"""Small whole numbers add up by chance, so several must."""
_MANY_SUMMED = 8
"""The sum of so many stands out from them, so it shows wherever it is, and if it is rounded."""
_UNROUNDED, _EXACT, _ROUNDED = 1e-7, 1e-4, 5e-3
"""How far a total may be off, as a share of itself."""


def unlabelled_summaries(values: Floats, incomplete: dict[int, Cells], width: int) -> set[int]:
    """The places of the rows that lack a cell, such as a replication's number, as only they do.

    Each of them must sum up the rows above it. `values` is NaN for a row that is not data.
    """
    found: set[int] = set()
    for column in range(width):
        lacking = [
            place
            for place, row in incomplete.items()
            if not (column < len(row) and is_filled(row[column])) and not np.isnan(values[place])
        ]
        if lacking and _close_their_groups(values, lacking):
            found.update(lacking)
    return found


def _close_their_groups(values: Floats, places: list[int]) -> bool:
    """Whether these end the table, and each is a statistic of the group above it."""
    is_data = ~np.isnan(values)
    is_data[places] = False
    if is_data[places[-1] :].any():
        return False
    start, group = 0, values[:0]
    for place in places:
        follows_data = is_data[start:place].any()
        if follows_data:
            group = values[start:place][is_data[start:place]]
        # A spread or an extreme is believed only below a sum or a mean, and so is a grand total.
        if follows_data or not start:
            is_summary = is_sum_or_mean(values[place], group)
        else:
            is_summary = sums_up(values[place], group) or sums_up(values[place], values[is_data])
        if not is_summary:
            return False
        start = place + 1
    return True


def ask_about_totals(column: Column, values: Floats, notes: Notes) -> None:
    """Where only its value marks a row as a total, it may as well be a large observation."""
    if places := _total_places(values):
        rows = [column.rows[place] for place in places]
        flags = " ".join(f"--where '#!={row}'" for row in rows[:5])
        notes.ask(
            "no-totals",
            f"row {listed(rows)} holds the sum of other rows. If it is a total, label it Total, or "
            f"say where={{'#': {[f'!={row}' for row in rows[:5]]}}} ({flags}).",
        )


def _tolerance(values: Floats) -> float:
    """Values of both signs can nearly add up by chance, so all of their digits must count."""
    is_rounded = any(float(f"{value:.8g}") == value for value in values if value)
    return _EXACT if is_rounded else _UNROUNDED


def _total_places(values: Floats) -> list[int]:
    size = len(values)
    exact = _tolerance(values)
    if size > _MANY_SUMMED and np.isclose(values[0], values[1:].sum(), rtol=exact, atol=0):
        return [0] if np.count_nonzero(values[1:]) >= _MANY_SUMMED else []
    # Other statistics, or a grand total, may follow.
    for end in range(size - 1, max(size - 1 - LONGEST_SUMMARY, 0), -1):
        fewest = _FEWEST_SUMMED if end == size - 1 else _MANY_SUMMED
        if np.count_nonzero(values[:end]) < fewest:
            continue
        if places := _totals_up_to(values, end, exact):
            return places
    return []


def _totals_up_to(values: Floats, end: int, exact: float) -> list[int]:
    """Their places, if all the rows up to `end` fall into groups that each end in their sum."""
    before = np.append(0.0, values.cumsum())
    is_many = np.count_nonzero(values[:end] > 0) >= _MANY_SUMMED and values.min() >= 0
    if np.isclose(before[end], values[end], rtol=_ROUNDED if is_many else exact, atol=0):
        return [end] if values[end] else []
    places: list[int] = []
    while end >= _FEWEST_SUMMED and values[end]:
        sums = before[end] - before[: end - _FEWEST_SUMMED + 1]
        starts = np.flatnonzero(np.isclose(sums, values[end], rtol=exact, atol=0))
        if not len(starts):
            break
        places.insert(0, end)
        end = int(starts[0]) - 1
    return places if end < 0 and places[-1] >= _MANY_SUMMED else []
