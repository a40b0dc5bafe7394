"""Tell the rows that sum a table up from its data."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...support.numeric import Floats
from ..numbers import MISSING, cleaned, is_value
from .table import Cells, is_filled

LONGEST_SUMMARY = 15
"""In rows."""
_SURE = (
    "(?:sub-?|grand ?)?totals?|sum|summe|gesamt|insgesamt|somme|suma|totale|totaal|"
    "mean|average|avg|median|mittelwert|durchschnitt|moyenne|promedio|"
    "st(?:andar)?d\\.? ?dev(?:iation)?(?:\\.[sp]?)?|st\\.? ?dev\\.?|variance|minimum|maximum"
)
_DOUBTFUL = "sd|s\\.d\\.|std|se|var|cv|min|max|count|n|range|mode|media|q[13]|\\d\\d%"
"""These are also people, places and answers."""
_BEYOND_NUMBERS = re.compile(r"[^-+0-9.,:/ \x1f]")
_MENTION = re.compile(
    rf"(?<![^\W_])(?=[a-z]|\d\d%)(?:{_SURE}|{_DOUBTFUL})(?![^\W_])", re.IGNORECASE
)
_SURE_LABEL = re.compile(rf"(?:\S+ ){{0,2}}(?:{_SURE})(?:[ :.=(_].{{0,30}})?")
_LABEL = re.compile(rf"{_SURE_LABEL.pattern}|(?:{_DOUBTFUL})\.? ?[:=]?")
_LABELLED_NUMBER = re.compile(
    rf"[,;| ]*(?:{_SURE_LABEL.pattern}?|{_DOUBTFUL})[,;| :=\t]+-?\d[\d.,: ]*[a-z]*[,;| ]*"
)


def mentions_summary(text: str) -> bool:
    """Most rows hold only numbers, and the first search passes over those ten times as fast."""
    return bool(_BEYOND_NUMBERS.search(text) and _MENTION.search(text))


def is_labelled_number(cell: Any) -> bool:
    """Such as "Mean,40" at the foot of a lone column."""
    return isinstance(cell, str) and bool(_LABELLED_NUMBER.fullmatch(cell))


def label_in(row: Cells, wanted: Sequence[int]) -> int | None:
    """The position of a cell that could name a summary."""
    for n, cell in enumerate(map(cleaned, row)):
        if (
            n not in wanted
            and isinstance(cell, str)
            and _LABEL.fullmatch(cell)
            and not is_value(cell)
        ):
            return n
    return None


def is_sure(label: Any) -> bool:
    return isinstance(label, str) and bool(_SURE_LABEL.fullmatch(cleaned(label)))


class Shape:
    """What the rows without any such label have in common."""

    def __init__(self, rows: Sequence[Cells]) -> None:
        cleans = [[cleaned(cell) for cell in row] for row in rows]
        columns = [
            [row[n] for row in cleans if n < len(row)]
            for n in range(max(map(len, rows), default=0))
        ]
        full = [n for n, cells in enumerate(columns) if sum(map(is_filled, cells)) == len(rows)]
        self._full = set(full)
        self._valued = {n for n in full if all(is_value(c) or c in MISSING for c in columns[n])}
        self._used = {n for n, cells in enumerate(columns) if any(map(is_filled, cells))}

    def is_broken_by(self, row: Cells, label: int, value: int) -> bool:
        """Whether a label stands where data have numbers, or its row lacks what they all have."""
        lacking = any(n >= len(row) or not is_filled(row[n]) for n in self._full)
        in_margin = label not in self._used and label < value
        return label in self._valued or in_margin or (lacking and is_sure(row[label]))

    def has_word_for_number(self, row: Cells, value: int, own_words: Collection[str]) -> bool:
        """Whether it opens with a word where data have numbers, as a footer of any name does."""
        opening = [cleaned(row[n]) for n in sorted(self._valued) if n < value][:1]
        return any(
            isinstance(cell, str) and cell not in MISSING and re.match(r"[^\W\d]{2}\D*$", cell)
            for cell in opening
            if cell not in own_words
        )


def _equals_any(value: float, statistics: list[Any], share: float) -> bool:
    """As far as its digits go, or to this share of its size."""
    half_a_digit = 0.501 * 10.0 ** -len(f"{value:.9f}".rstrip("0").partition(".")[2])
    return bool(np.isclose(value, statistics, rtol=share, atol=half_a_digit).any())


def sums_up(value: float, above: Floats) -> bool:
    """Whether it is a common statistic of these."""
    if len(above) < 2:
        return value in above
    statistics = [above.sum(), above.mean(), np.median(above), above.std(), above.std(ddof=1)]
    statistics += [above.var(), above.var(ddof=1), above.min(), above.max(), len(above)]
    return _equals_any(value, statistics, 5e-3)


def is_sum_or_mean(value: float, above: Floats) -> bool:
    """Stricter than `sums_up`, for a row that has no label to go by."""
    return len(above) >= 2 and _equals_any(value, [above.sum(), above.mean()], 1e-3)
