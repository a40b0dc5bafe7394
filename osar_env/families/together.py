"""Whether columns of the same rows go together."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..support.numeric import Floats, Ints

FEWEST_ROWS = 10
_CHANCE = 0.01
"""That any pair of a table's independent columns is said to go together."""
_PLAIN = 0.05
"""A weaker tie is not reported, however many rows show it."""
_MOST_BINS, _ROWS_A_CELL = 5, 8
_MOST_BLANKS = 10


class Series(NamedTuple):
    name: str
    values: Floats
    is_label: bool = False


class Tie(NamedTuple):
    first: str
    second: str
    correlation: float | None
    """Spearman's. None if either holds labels."""
    p_value: float
    is_plain: bool

    def __str__(self) -> str:
        text = f"{self.first!r} and {self.second!r} go together"
        if self.correlation is None or abs(self.correlation) < 2 * _PLAIN:
            return text
        return f"{text} (rank correlation {self.correlation:+.2f})"


def _bins(series: Series, ranks: Floats) -> Ints:
    """Few enough for a table of counts. The rarest labels share one."""
    size = int(np.clip((len(ranks) / _ROWS_A_CELL) ** 0.5, 2, _MOST_BINS))
    _, places, counts = np.unique(series.values, return_inverse=True, return_counts=True)
    if series.is_label or len(counts) <= size:
        return np.minimum((-counts).argsort(kind="stable").argsort()[places], size - 1)
    return np.asarray((ranks - 0.5) * size / len(ranks), dtype=np.int64)


def _table_test(first: Ints, second: Ints) -> tuple[float, float]:
    """Pearson's p-value and Cramér's V. They also see ties that neither rise nor fall."""
    from scipy.stats import chi2_contingency

    table = np.bincount(first * _MOST_BINS + second, minlength=_MOST_BINS**2).reshape(
        _MOST_BINS, -1
    )
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    result = chi2_contingency(table)
    if min(table.shape) < 2 or result.expected_freq.min() < 1:  # The test would not hold.
        return 1.0, 0.0
    return result.pvalue, (result.statistic / len(first) / (min(table.shape) - 1)) ** 0.5


def tie_of(first: Series, second: Series, chance: float) -> Tie:
    """Of two series of one length, with this chance of a false alarm."""
    from scipy.stats import pearsonr, rankdata

    if len(first.values) < FEWEST_ROWS or not (np.ptp(first.values) and np.ptp(second.values)):
        return Tie(first.name, second.name, None, 1.0, False)
    ranks = rankdata(first.values), rankdata(second.values)
    tests, correlation = [_table_test(_bins(first, ranks[0]), _bins(second, ranks[1]))], None
    if not (first.is_label or second.is_label):
        correlation, p_value = map(float, pearsonr(*ranks))
        tests.append((p_value, abs(correlation)))
    p_value, strength = min(tests)
    p_value = min(float(p_value) * len(tests), 1.0)
    is_plain = bool(p_value < chance and strength >= _PLAIN)
    return Tie(first.name, second.name, correlation, p_value, is_plain)


def _aligned(first: Series, second: Series, most_rows: int) -> Iterator[tuple[Series, Series]]:
    """Cut to one length. If one is a little shorter it may have lost blanks, so try each shift."""
    size = min(len(first.values), len(second.values))
    spare = max(len(first.values), len(second.values)) - size

    def cut(series: Series, shift: int) -> Series:
        start = shift if len(series.values) > size else 0
        return series._replace(values=series.values[start : start + size : size // most_rows + 1])

    for shift in range(spare + 1) if spare <= _MOST_BLANKS else [0]:
        yield cut(first, shift), cut(second, shift)


def _clearness(tie: Tie) -> tuple[Any, ...]:
    return not tie.is_plain, tie.p_value, -abs(tie.correlation or 0)


def ties_of(
    pairs: Iterable[tuple[Series, Series]], most_rows: int, chance: float = _CHANCE
) -> list[Tie]:
    """The clearest first. The pairs and their shifts share the `chance` of a false alarm."""
    alignments = [list(_aligned(*pair, most_rows)) for pair in pairs]
    ties = [
        min((tie_of(*pair, chance / len(alignments) / len(own)) for pair in own), key=_clearness)
        for own in alignments
    ]
    return sorted(ties, key=_clearness)
