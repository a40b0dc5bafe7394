"""A header, and the rows below it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, require_known

MAX_BYTES = 100_000_000
"""For a file, and for all that a workbook expands to."""
TOP_ROWS = 200

Cells = Sequence[Any]
Numbered = Iterator[tuple[int, Cells]]
"""Each row with the number that an editor or a spreadsheet shows for it."""


class Table(NamedTuple):
    path: Path
    header: list[str]
    """Normalised names; empty if there are none."""
    top: list[tuple[int, Cells]]
    """The first of the rows."""
    rows: Numbered
    delimiter: str
    """Empty for a workbook."""
    spellings: list[str]
    """The header in its own letter case."""

    @classmethod
    def of(cls, path: Path, header: Cells, rows: Numbered, delimiter: str) -> "Table":
        top = list(islice(rows, TOP_ROWS))
        return cls(
            path=path,
            header=list(map(normalised, header)),
            top=top,
            rows=chain(top, rows),
            delimiter=delimiter,
            spellings=list(map(tidied, header)),
        )

    def with_rows(self, rows: Numbered) -> "Table":
        return Table.of(self.path, self.spellings, rows, self.delimiter)

    @property
    def width(self) -> int:
        return max([len(self.header), *(len(row) for _, row in self.top)])

    def name_of(self, position: int) -> str:
        return (self.header[position] if position < len(self.header) else "") or str(position)

    def position_of(self, column: str | int) -> int:
        """From a name, or else from a position. Letter case counts only to tell names apart."""
        column = as_spelt_in(self.spellings, column) if isinstance(column, str) else column
        if isinstance(column, str) and self.spellings.count(tidied(column)) == 1:
            return self.spellings.index(tidied(column))
        if isinstance(column, str) and normalised(column) in self.header:
            if self.header.count(normalised(column)) > 1:
                raise InputError(f"{self.path} has more than one column named {column!r}.")
            return self.header.index(normalised(column))
        if not str(column).isdecimal():
            raise no_such_column(self.path, str(column), self.header)
        if int(column) >= max(self.width, 1):
            raise InputError(
                f"{self.path} has no column {column}: it has {self.width}, counted from 0."
            )
        return int(column)


def tidied(name: object) -> str:
    text = unicodedata.normalize("NFKC", "" if name is None else str(name))
    return " ".join(re.sub("[\ufeff\u200b]", "", text).split())


def normalised(name: object) -> str:
    return tidied(name).casefold()


def as_spelt_in(cells: Iterable[Any], name: str) -> str:
    """The name, or the only cell that differs from it in its accented letters alone.

    Western code pages differ only in those, so Durée in a Mac's file reads as DurŽe.
    """
    if name.isascii() or not re.search("[a-zA-Z]", name):
        return name
    pattern = re.sub(r"[^\0-\x7f]", r"[^\\0-\\x7f]", re.escape(tidied(name)))
    alike = {x for x in map(tidied, cells) if re.fullmatch(pattern, x, re.IGNORECASE)}
    return alike.pop() if len(alike) == 1 else name


def is_filled(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or cell.strip() != "")


def filled(cells: Cells) -> int:
    return sum(map(is_filled, cells))


def no_such_column(path: Path, column: str, seen: list[str]) -> InputError:
    try:
        require_known("column", normalised(column), [name[:40] for name in seen[:30] if name])
    except InputError as error:
        cure = "" if column.isascii() else " If those are garbled, say encoding= (--encoding)."
        return InputError(f"{path}: {error}{cure}")
    return InputError(f"{path} has no column {column!r}.")
