"""Rows of numbers and labels that were observed together. Inside, labels are their codes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.numeric import TINY, Floats, Ints
from .base import RawFamily, Terms
from .draws import Draws
from .empirical import LINK, Empirical
from .labels import FIRST_CODE, LARGEST_NUMBER, code_of, is_numeral, label_columns

MOST_COLUMNS = 30
_MOST_CORRELATED = 5
"""With more columns, θ leaves their correlations out. The rows still have them."""


def _summaries(origin: Floats, moments: Floats, pairs: Ints, probabilities: Floats) -> Floats:
    """`moments` holds each row's offsets from `origin`, their squares, and the pairs' products."""
    size, (first, second) = len(origin), pairs
    means, squares, products = np.split(probabilities @ moments, [size, 2 * size], axis=-1)
    deviations = np.sqrt((squares - means**2).clip(0))
    covariances = products - means[..., first] * means[..., second]
    correlations = covariances / (deviations[..., first] * deviations[..., second] + TINY)
    return np.concatenate([means + origin, deviations, correlations.clip(-1, 1)], axis=-1).T


def _as_numbers(values: Floats) -> Floats:
    """A label becomes a number from 0 to 1."""
    return np.where(values >= FIRST_CODE, values / FIRST_CODE - 1, values)


def as_rows(columns: Mapping[str, Any]) -> Any:
    """A structured array. Labels are objects, and a column of whole numbers is integers."""
    arrays = []
    for column in map(np.asarray, columns.values()):
        if column.dtype.kind in "UO":
            arrays.append(column.astype(object))
        else:
            is_whole = not (column % 1).any() and (abs(column) < 2**53).all()
            arrays.append(column.astype(np.int64 if is_whole else float))
    rows = np.empty(len(arrays[0]), [(n, x.dtype) for n, x in zip(columns, arrays, strict=True)])
    for name, array in zip(columns, arrays, strict=True):
        rows[name] = array
    return rows


@dataclass(frozen=True)
class Records(Empirical):
    """An observation is a row, such as one visit's party size and stay. Rows are drawn whole, as
    `Empirical` draws values, so whatever ties the columns together is kept.

    `draw()` gives a dict by column, and `draw(n)` a dict of arrays.

    Args:
        columns: Their names. Each column holds numbers, or else labels.
        labels: The columns that hold labels even where those look like numbers.
    """

    columns: Any
    labels: Any = ()

    def __post_init__(self) -> None:
        for name in ("columns", "labels"):
            given = getattr(self, name)
            is_list = isinstance(given, Iterable) and not isinstance(given, str | set | frozenset)
            object.__setattr__(self, name, tuple(given) if is_list else (given,))
        names = self.columns
        if not all(isinstance(name, str) and name.strip() for name in names) or not (
            2 <= len({name.casefold() for name in names}) == len(names) <= MOST_COLUMNS
        ):
            raise InputError(
                f"Records needs a list of 2 to {MOST_COLUMNS} different column names, not "
                f"{names!r:.80}. One column needs no family."
            )
        if unknown := [name for name in self.labels if name not in names]:
            raise InputError(
                f"Records' labels name some of its columns, and {unknown[0]!r} is none."
            )

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        size = len(self.columns)
        return list(combinations(range(size), 2)) if size <= _MOST_CORRELATED else []

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        names = [f"{what} {name}" for what in ("mean", "deviation of") for name in self.columns]
        names += [f"correlation of {self.columns[a]} and {self.columns[b]}" for a, b in self._pairs]
        return dict.fromkeys([*names, LINK], (-np.inf, np.inf))

    def shown_parameters(self, values: Floats) -> list[int]:
        """The means and correlations of the columns of numbers."""
        numeric, size = ~label_columns(values), len(self.columns)
        pairs = [2 * size + n for n, (a, b) in enumerate(self._pairs) if numeric[a] and numeric[b]]
        return [*np.flatnonzero(numeric).tolist(), *pairs]

    def statistics(self, values: Floats) -> Terms:
        return np.zeros(len(values)), np.zeros(len(values))

    def observed(self, values: Floats) -> tuple[Floats, Floats]:
        rows, counts = np.unique(values, axis=0, return_counts=True)
        return rows, counts.astype(float)

    def support(self, values: Floats, linked_column: int) -> tuple[Floats, Floats]:
        """Rows have no smooth fit. They rise in the column whose link their draws follow."""
        rows, counts = self.observed(values)
        order = rows[:, linked_column].argsort(kind="stable")
        return rows[order], counts[order]

    def summariser(self, values: Floats) -> Callable[[Floats], Floats]:
        """The columns' means, deviations and correlations."""
        plain = _as_numbers(values)
        offsets = plain - plain[0]  # So a column that never varies has exactly no deviation.
        pairs = np.array(self._pairs, dtype=np.int64).reshape(-1, 2).T
        moments = np.hstack([offsets, offsets**2, offsets[:, pairs[0]] * offsets[:, pairs[1]]])
        return partial(_summaries, plain[0], moments, pairs)

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """The rows' influence on the means, the deviations and the correlations."""
        size = len(self.columns)
        means, spreads, correlations = np.split(theta[:-1].T, [size, 2 * size], axis=1)
        offsets = _as_numbers(draws.values) - draws.repeated(means)
        scores = offsets / draws.repeated(np.where(spreads > 0, spreads, np.inf))
        squares = draws.totals(scores**2)
        first, second = np.array(self._pairs, dtype=np.int64).reshape(-1, 2).T
        products = draws.totals(scores[:, first] * scores[:, second])
        of_spreads = spreads * (squares - draws.counts[:, None]) / 2
        of_correlations = products - correlations * (squares[:, first] + squares[:, second]) / 2
        return np.hstack([draws.totals(offsets), of_spreads, of_correlations]).T

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        return RawFamily.moments(self, theta)

    def decode(self, values: Floats) -> Any:
        """(n, d) rows as a structured array."""
        columns: dict[str, Any] = dict(zip(self.columns, values.T, strict=True))
        for name, is_label in zip(self.columns, label_columns(values), strict=True):
            if is_label:
                columns[name] = np.array(
                    [self._spellings[x] for x in columns[name].tolist()], object
                )
        return as_rows(columns)

    def encode(self, table: Any) -> Floats:
        """(n, d), from a DataFrame, a dict of columns, a structured array or a list of rows."""
        columns = self._columns_of(table)
        if len(sizes := {len(column) for column in columns}) > 1:
            raise InputError(f"the columns differ in length: {min(sizes)} and {max(sizes)}.")
        values = np.column_stack(list(map(self._encoded, self.columns, columns)))
        self.require_one_kind(values)
        return values

    def require_one_kind(self, values: Floats) -> None:
        is_label = values >= FIRST_CODE
        for row, column in np.argwhere(is_label != (is_label.sum(axis=0) > len(values) / 2))[:1]:
            name, value = self.columns[column], values[row, column]
            raise InputError(
                f"the column {name!r} mixes numbers and labels: row {row + 1} has "
                f"{self._spellings.get(value, float(value))!r}. If all are labels, say "
                f"Records(..., labels=[{name!r}])."
            )

    def _columns_of(self, table: Any) -> list[Any]:
        names = getattr(getattr(table, "dtype", None), "names", None)
        if names or hasattr(table, "keys"):
            return [
                np.atleast_1d(_as_array(self._entry(table, names or table.keys(), n)))
                for n in self.columns
            ]
        if isinstance(table, np.ndarray) and table.shape[1:] == (len(self.columns),):
            return list(table.T)
        rows = []
        for number, row in enumerate(table if isinstance(table, Iterable) else [table], 1):
            row = row._asdict() if hasattr(row, "_asdict") else row
            if hasattr(row, "keys"):
                row = [self._entry(row, row.keys(), name) for name in self.columns]
            if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != len(self.columns):
                raise InputError(
                    f"an observation is a row of {', '.join(self.columns)}, but number {number} is "
                    f"{row!r:.60}. Give a list of rows, a dict of columns or a DataFrame."
                )
            rows.append(row)
        return [_as_array([row[n] for row in rows]) for n in range(len(self.columns))]

    @staticmethod
    def _entry(table: Any, keys: Any, name: str) -> Any:
        matches = [key for key in keys if key == name] or [
            key for key in keys if str(key).strip().casefold() == name.casefold()
        ]
        if len(matches) != 1:
            raise InputError(f"there must be one column {name!r}, among {list(keys)!r:.120}.")
        return table[matches[0]]

    def _encoded(self, name: str, column: Any) -> Floats:
        if column.ndim != 1 or column.dtype.kind == "M":
            raise InputError(f"the column {name!r} must hold a number or a label for each row.")
        if column.dtype.kind == "m":
            column = column / np.timedelta64(1, "s")
        if column.dtype.kind in "biuf" and name not in self.labels:
            values = column.astype(float)
        else:
            cells = column.tolist()
            # The commonest spelling of a label goes first, and so is the one that is kept.
            codes = {cell: self._code(name, cell) for cell, _ in Counter(cells).most_common()}
            values = np.array([codes[cell] for cell in cells])
        known_codes = np.isin(values, list(self._spellings))
        for row in np.flatnonzero(~(abs(values) <= LARGEST_NUMBER) & ~known_codes)[:1]:
            raise InputError(
                f"row {row + 1} has {column.tolist()[row]!r:.40} as its {name!r}. Give a finite "
                "number or a label, or leave the row out. Numbers must not be text, unless "
                "`labels` names their column."
            )
        return np.asarray(values)

    def _code(self, name: str, value: Any) -> float:
        """NaN for what is missing, and for a number that is written as text."""
        if isinstance(value, Real | np.bool_):
            if name not in self.labels or not abs(float(value)) <= LARGEST_NUMBER:
                return float(value)
            value = f"{float(value):.15g}"
        if not isinstance(value, str) or not value.strip():
            return np.nan
        if name not in self.labels and is_numeral(value):
            return np.nan
        return code_of(value, name, self._spellings)


def _as_array(column: Any) -> Any:
    """NumPy would turn the numbers of a list that also holds text into text."""
    if np.ma.is_masked(column):
        raise InputError("some entries are masked. Leave those rows out.")
    if isinstance(column, list | tuple) and not all(isinstance(x, Real) for x in column):
        return np.fromiter((x if x.__hash__ else None for x in column), object, len(column))
    return np.asarray(column)
