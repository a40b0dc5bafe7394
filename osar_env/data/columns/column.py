"""A column's cells as numbers, all read in one way."""

import datetime
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...support.numeric import Flags, Floats
from ..files.table import Table
from ..numbers import DURATION, cleaned, evident_mark, marks_that_fit, to_number

_PLAIN = re.compile(r"[-+0-9.e\n]*")
_WITH_FRACTION = re.compile(r"\d+:\d\d[.,]\d+")


class Column(NamedTuple):
    table: Table
    cells: list[Any]
    """Cleaned."""
    rows: list[int]

    def only(self, kept: Flags) -> "Column":
        return Column(self.table, [*compress(self.cells, kept)], [*compress(self.rows, kept)])

    def error(self, n: int, complaint: object) -> InputError:
        cell = str(self.cells[n])[:40]
        return InputError(f"{self.table.path}, row {self.rows[n]}: {cell!r} {complaint}.")

    def bad(self, n: int, complaint: object) -> InputError:
        """For a row that is at fault alone."""
        return InputError(f"{self.error(n, complaint)} {leaving_out(self.rows[n])}")


def leaving_out(row: int) -> str:
    return f"To leave the row out, say where={{'#': '!={row}'}} (--where '#!={row}')."


def listed(rows: Any) -> str:
    return ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")


class Notation(NamedTuple):
    """What a user has settled; None leaves it to the file."""

    decimal: str | None = None
    clock: str | None = None
    zone: datetime.tzinfo | None = None


def decimal_mark(column: Column) -> str:
    """From the column, else from its neighbours, else from the delimiter's convention."""
    cells, delimiter = column.cells, column.table.delimiter
    nearby = (cleaned(cell) for _, row in column.table.top for cell in row)
    if mark := evident_mark(cells) or evident_mark(nearby):
        return mark
    for n, cell in enumerate(cells):
        if isinstance(cell, str) and ("," in cell or "." in cell) and marks_that_fit(cell):
            bare = [int(c) for c in cells if isinstance(c, str) and c.isdecimal()]
            # Beside 730, a 2.475 may well be in the thousands.
            if ("," in cell) == (delimiter == ";") and not any(10 <= x < 1000 for x in bare):
                return "," if delimiter == ";" else "."
            if delimiter == "," and "," in cell and bare:
                return "."
            raise column.error(
                n,
                "is ambiguous, since its separator could mark decimals or thousands. Give the "
                "decimal mark: decimal='.' or decimal=',' (--decimal)",
            )
    return "."


def _plain(cells: Sequence[Any]) -> Floats | None:
    """Most columns are plain, and NumPy reads those far faster."""
    try:
        if _PLAIN.fullmatch("\n".join(cells)):
            values = np.array(cells, dtype=float)
            return values if np.isfinite(values).all() else None
    except (TypeError, ValueError):
        pass
    return None


def to_numbers(column: Column, notation: Notation) -> tuple[Floats, str]:
    """The values, and the unit that they share."""
    cells, mark = column.cells, notation.decimal or decimal_mark(column)
    pointed = cells
    if mark == "," and all(isinstance(cell, str) and "." not in cell for cell in cells):
        pointed = [cell.replace(",", ".") for cell in cells]
    if (mark == "." or pointed is not cells) and (plain := _plain(pointed)) is not None:
        return plain, ""
    clock = notation.clock
    if clock is None and any(
        isinstance(c, str) and _WITH_FRACTION.fullmatch(c) for c in cells[:999]
    ):
        clock = "m:ss"
    values, first, known = np.empty(len(cells)), None, dict[Any, tuple[float, str]]()
    for n, cell in enumerate(cells):
        try:
            values[n], unit = known[cell] = known.get(cell) or to_number(cell, mark, clock)
        except ValueError as error:
            raise (column.bad if n else column.error)(n, error) from None
        # A share may stand beside percentages, and 0 needs no unit.
        if values[n] and not (first == "%" and not unit and abs(values[n]) <= 1):
            if first == "" and unit == "%" and np.abs(values[:n]).max() <= 1:
                first = unit
            if (first := unit if first is None else first) != unit:
                kinds = "durations and plain numbers" if DURATION in (first, unit) else "units"
                raise column.error(n, f"mixes {kinds} with the rows above, so the unit is unclear")
    return values, first or (DURATION if all(u == DURATION for _, u in known.values()) else "")
