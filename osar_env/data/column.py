"""One numeric column of a table, with the row that each value came from."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..numeric import Floats
from .numbers import MISSING, cleaned, evident_mark, is_duration, marks_that_fit, to_number
from .table import Cells, Table, normalised

_SUMMARY_LABEL = re.compile(r"(grand )?(totals?|sum|average|mean)( .*)?:?")
_PLAIN = re.compile(r"[-+0-9.e\n]*")
_EVIDENCE_ROWS = 200


class Column(NamedTuple):
    values: Floats
    rows: list[int]
    blank_rows: list[int]
    summary_rows: list[int]


def position_of(path: Path, table: Table, column: str) -> int:
    if table.header.count(normalised(column)) > 1:
        raise InputError(f"{path} has more than one column named {column!r}.")
    return table.header.index(normalised(column))


def read_column(path: Path, table: Table, column: str | int | None, decimal: str | None) -> Column:
    position = position_of(path, table, column) if isinstance(column, str) else column or 0
    width = len(table.header) if table.header and table.delimiter else None
    cells, nearby, last_rows = list[Any](), list[Any](), list[Cells]()
    rows, blanks = list[int](), list[int]()
    for number, row in table.rows:
        if len(row) != width:
            if not any(map(cleaned, map(_text, row))) or _is_comment(row):
                blanks += [number] * (len(table.header) <= 1)
                continue
            _check_width(path, number, row, width if column is not None else 1, table.delimiter)
        cell = cleaned(row[position]) if position < len(row) else ""
        if cell in MISSING:
            if len(table.header) <= 1 or any(map(cleaned, map(_text, row))):
                blanks.append(number)
            continue
        if not rows and not table.header and _is_heading(cell):
            blanks.clear()
            continue
        if table.header and cell == table.header[position]:
            continue  # Files that were joined repeat the header.
        cells.append(cell)
        rows.append(number)
        if len(rows) < _EVIDENCE_ROWS:
            nearby += map(cleaned, row)
        last_rows = [*last_rows[-3:], row]
    summaries = []
    while last_rows and _is_summary(last_rows.pop(), last_rows):
        cells.pop()
        summaries.append(rows.pop())
    if len(table.header) <= 1 and rows:  # Empty lines around a lone column are not gaps in it.
        blanks = [number for number in blanks if rows[0] < number < rows[-1]]
    mark = decimal or _decimal_mark(path, cells, rows, nearby, table.delimiter)
    return Column(_convert(path, cells, rows, mark), rows, blanks, summaries)


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell)


def _is_comment(row: Cells) -> bool:
    return _text(row[0]).startswith("# ")


def _is_heading(cell: Any) -> bool:
    """With no name to look for, whatever is above the first value and opens with a word."""
    if not isinstance(cell, str) or not (cell[0].isalpha() or cell[0] in "#([") or cell == "inf":
        return False
    try:
        to_number(cell, ".")
    except ValueError:
        return True
    return False


def _is_summary(row: Cells, above: list[Cells]) -> bool:
    """Such a label marks a closing line unless data rows carry it too."""
    label = normalised(row[0])
    repeated = any(normalised(other[0]) == label for other in above)
    return bool(_SUMMARY_LABEL.fullmatch(label)) and not repeated


def _check_width(path: Path, number: int, row: Cells, width: int | None, delimiter: str) -> None:
    if width is None:
        return
    if any(map(cleaned, map(_text, row[width:]))):
        hint = " Put quotes around numbers that hold commas." if delimiter == "," else ""
        raise InputError(
            f"{path}, row {number}: {len(row)} cells where {width} are expected.{hint}"
        )
    if delimiter == " " and len(row) < width:
        raise InputError(f"{path}, row {number}: a cell is missing, and spaces do not show which.")


def _decimal_mark(
    path: Path, cells: list[Any], rows: list[int], nearby: Iterable[Any], delimiter: str
) -> str:
    """From the column, else from its neighbours, else from the delimiter's convention."""
    if mark := evident_mark(cells) or evident_mark(nearby):
        return mark
    for cell, number in zip(cells, rows, strict=True):
        if isinstance(cell, str) and ("," in cell or "." in cell) and marks_that_fit(cell):
            if ("," in cell) == (delimiter == ";"):
                return "," if delimiter == ";" else "."
            if delimiter == "," and any(map(str.isdigit, cells)):
                return "."
            raise InputError(
                f"{path}, row {number}: {cell!r} is ambiguous, since its separator could mark "
                "decimals or thousands. Give the decimal mark: decimal='.' or decimal=','."
            )
    return "."


def _convert(path: Path, cells: list[Any], rows: list[int], mark: str) -> Floats:
    try:  # Most columns are plain, and NumPy reads those far faster.
        if mark == "." and _PLAIN.fullmatch("\n".join(cells)):
            values = np.array(cells, dtype=float)
            if np.isfinite(values).all():
                return values
    except (TypeError, ValueError):
        pass
    values, in_time = np.empty(len(cells)), None
    for n, cell in enumerate(cells):
        try:
            values[n] = value = to_number(cell, mark)
            if value and in_time is None:
                in_time = is_duration(cell)
            if value and in_time != is_duration(cell):
                raise ValueError("mixes durations and plain numbers, so the unit is unclear")
        except ValueError as error:
            raise InputError(f"{path}, row {rows[n]}: {str(cell)[:40]!r} {error}.") from None
    return values
