"""Find the table in a text file or a workbook, by a column's name or with none to go by."""

import gzip
import io
import zlib
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .named import below_header
from .table import MAX_BYTES, Table, filled, no_such_column
from .text import DELIMITERS, SPACES, WHOLE_LINE, split, text_of
from .unnamed import sniff_delimiter, with_any_header
from .workbook import sheets

EVERY_CELL = "*"
_TOP_CHARACTERS = 400_000


class Wanted(NamedTuple):
    column: str | int | None
    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    @property
    def name(self) -> str | None:
        return self.column if isinstance(self.column, str) and self.column != EVERY_CELL else None


def open_table(path: Path, wanted: Wanted) -> Table:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if max(len(content), path.stat().st_size) > MAX_BYTES:
            raise InputError(f"{path} is past the size limit of {MAX_BYTES:,} bytes.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(path, content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked workbook. Save it as xlsx or CSV.")
    find = _in_workbook if content.startswith(b"PK\x03\x04") else _in_text
    seen: list[str] = []
    table = find(path, content, wanted, seen)
    if table is None and wanted.name is not None and "+" in wanted.name[1:-1]:  # A date and a time.
        wanted = wanted._replace(column=wanted.name.rpartition("+")[2].strip())
        table = find(path, content, wanted, [])
    if table is None and wanted.name is not None and wanted.name.isdecimal():
        table = find(path, content, wanted._replace(column=int(wanted.name)), [])
    if table is None:
        raise (
            no_such_column(path, wanted.name, seen)
            if wanted.name
            else InputError(f"{path} is empty.")
        )
    return table


def _unpacked(path: Path, content: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} expands past the size limit of {MAX_BYTES:,} bytes.")
    return content


def _in_text(path: Path, content: bytes, wanted: Wanted, seen: list[str]) -> Table | None:
    text = text_of(path, content, wanted.encoding)
    top = text[:_TOP_CHARACTERS]
    if wanted.name is None:
        delimiter = sniff_delimiter(path, top, wanted.column is not None, wanted.decimal)
        return with_any_header(path, split(path, text, delimiter, strict=True), delimiter)
    widths: dict[str, int] = {}
    names: list[list[str]] = []
    for delimiter in [WHOLE_LINE, *DELIMITERS, SPACES]:
        if delimiter == SPACES and widths:
            break
        names.append([])
        rows = split(path, top, delimiter)
        if found := below_header(path, rows, wanted.name, delimiter, names[-1]):
            widths[delimiter] = len(found.header)
    if not widths:
        fullest = max(names[:-1], key=len)
        seen += fullest
        return None
    delimiter = max(widths, key=widths.__getitem__)
    if delimiter == WHOLE_LINE:  # One name may stand over a block of values.
        sniff_delimiter(path, top, False, wanted.decimal)
    rows = split(path, text, delimiter, strict=True)
    return below_header(path, rows, wanted.name, delimiter, [])


def _in_workbook(path: Path, content: bytes, wanted: Wanted, seen: list[str]) -> Table | None:
    tables = {}
    for title, rows in sheets(path, content, wanted.sheet).items():
        if wanted.name is None:
            table: Table | None = with_any_header(path, rows, "")
        else:
            table = below_header(path, rows, wanted.name, "", seen)
        if table and (table.header or any(filled(cells) for _, cells in table.top)):
            tables[title] = table
    if len(tables) > 1:
        raise InputError(
            f"{path} has such data in the sheets {list(tables)}. Name one as the sheet."
        )
    return next(iter(tables.values()), None)
