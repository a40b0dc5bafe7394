"""Whether columns of the same rows go together."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..support.numeric import Floats, Ints

FEWEST_ROWS = 10
_CHANCE = 0.01
"""That any pair of a table's independent columns is said to go together."""
_PLAIN = 0.05
"""A weaker tie is not reported, however many rows show it."""
_MOST_BINS, _ROWS_A_CELL = 5, 8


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


def tie_of(first: Series, second: Series, n_pairs: int) -> Tie:
    """Of two series of one length, as one of so many pairs that are looked at."""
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
    is_plain = bool(p_value < _CHANCE / n_pairs and strength >= _PLAIN)
    return Tie(first.name, second.name, correlation, p_value, is_plain)


def ties_of(columns: Sequence[Series], most_rows: int) -> list[Tie]:
    """Of every pair, the clearest first. Each pair is cut to the shorter one's length."""
    pairs, ties = list(combinations(columns, 2)), []
    for pair in pairs:
        size = min(len(series.values) for series in pair)
        rows = slice(0, size, size // most_rows + 1)
        first, second = (series._replace(values=series.values[rows]) for series in pair)
        ties.append(tie_of(first, second, len(pairs)))
    return sorted(ties, key=lambda tie: (not tie.is_plain, tie.p_value, -abs(tie.correlation or 0)))
