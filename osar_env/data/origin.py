"""Where observations came from, in words for a report."""

import datetime
from collections import deque
from collections.abc import Iterator
from typing import Any

from .files.table import Cells, Table
from .numbers import cleaned, is_dated

_ROWS_KEPT = 20
"""At each end. Notes and totals may stand there."""


class Origin:
    """Watches a table's rows go by. Dates are quoted as written, so that none can be misread."""

    def __init__(self, table: Table) -> None:
        self._first: list[Cells] = []
        self._last: deque[Cells] = deque(maxlen=_ROWS_KEPT)
        self._header = table.header
        self.table = table._replace(rows=self._watched(table.rows))

    def _watched(self, rows: Iterator[tuple[int, Cells]]) -> Iterator[tuple[int, Cells]]:
        for number, row in rows:
            if len(self._first) < _ROWS_KEPT:
                self._first.append(row)
            self._last.append(row)
            yield number, row

    def _dates(self) -> str:
        """Of the first column that has any."""
        for at in range(self.table.width):
            first, last = _dates_in(self._first, at), _dates_in(self._last, at)
            if 2 * len(first) > len(self._first) and last:
                column = f" in {self._header[at]!r}" if at < len(self._header) else ""
                return f" The dates{column} run from {first[0]} to {last[-1]}."
        return ""

    def in_words(self, count: int, columns: list[str]) -> str:
        """Once the rows have been read."""
        named = " of " + ", ".join(map(repr, columns)) if self._header and columns else ""
        return f"it holds {count:,} observations{named}.{self._dates()}"


def _dates_in(rows: list[Cells] | deque[Cells], at: int) -> list[str]:
    return [_written(row[at]) for row in rows if at < len(row) and is_dated(cleaned(row[at]))]


def _written(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell).strip()
