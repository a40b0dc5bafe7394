"""Find a header and the rows below it, in delimited text or a workbook."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, require_known

MAX_BYTES = 100_000_000
"""For a file, and for all that a workbook expands to."""
_HEADER_ROWS = 200
_SPACES, _WHOLE_LINE = " ", "\x1f"
_DELIMITERS = ["\t", ";", ",", "|"]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"]

Cells = Sequence[Any]
Numbered = Iterator[tuple[int, Cells]]


class Table(NamedTuple):
    header: list[str]
    """Normalised names; empty when the column was not asked for by name."""
    rows: Numbered
    """Each with the number that an editor or a spreadsheet shows for it."""
    delimiter: str


def normalised(name: object) -> str:
    text = unicodedata.normalize("NFKC", "" if name is None else str(name))
    return " ".join(re.sub("[\ufeff\u200b]", "", text).split()).casefold()


def open_table(
    path: Path, column: str | int | None, encoding: str | None = None, sheet: str | None = None
) -> Table:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
        if max(len(content), path.stat().st_size) > MAX_BYTES:
            raise InputError(f"{path} is past the size limit of {MAX_BYTES:,} bytes.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked workbook. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(path, content, column, sheet)
    return _from_text(path, content, column, encoding)


def _filled(cells: Cells) -> int:
    return sum(cell is not None and str(cell).strip() != "" for cell in cells)


def _find_header(rows: Numbered, column: str, seen: list[str]) -> tuple[list[str], Numbered] | None:
    """The fullest row that has the name, since a title above may repeat it."""
    top = list(islice(rows, _HEADER_ROWS))
    names = [[normalised(cell) for cell in cells] for _, cells in top]
    matches = [n for n, row in enumerate(names) if normalised(column) in row]
    if not matches:
        seen += [name for name in max(names, key=_filled, default=[]) if name]
        return None
    at = max(matches, key=lambda n: _filled(names[n]))
    return names[at], chain(top[at + 1 :], rows)


def _missing(path: Path, column: str, seen: list[str]) -> InputError:
    try:
        require_known("column", normalised(column), [name[:40] for name in seen[:30]])
    except InputError as error:
        return InputError(f"{path}: {error}")
    return InputError(f"{path} has no column {column!r}.")


def _decodings(path: Path, content: bytes, encoding: str | None) -> Iterator[str]:
    """A code page matters only for names, so each is tried until the column's name appears."""
    encoding = encoding or next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:1000]:
        little = content[1:1000:2].count(0) > content[:1000:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    try:
        yield content.decode(encoding or "utf-8").removeprefix("\ufeff")
        return
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(f"{path} is not text in the encoding {encoding}: {error}") from None
    from charset_normalizer import from_bytes

    guesses = [match.encoding for match in from_bytes(content[:50_000])]
    for code_page in dict.fromkeys(_CODE_PAGES + guesses[:8]):
        yield content.decode(code_page, errors="replace")


def _split(path: Path, text: str, delimiter: str, strict: bool = False) -> Numbered:
    lines = io.StringIO(text, newline=None)
    if delimiter == _SPACES:
        yield from enumerate(map(str.split, lines), 1)
        return
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    odd_quotes = strict and text.count('"') % 2
    try:
        for cells in reader:
            # A quote that is never closed would swallow every row after it.
            if odd_quotes and reader.line_num > start:
                raise csv.Error("a quotation mark is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, row {start}: {error}.") from None


def _from_text(path: Path, content: bytes, column: str | int | None, encoding: str | None) -> Table:
    seen: list[str] = []
    for text in _decodings(path, content, encoding):
        text = text.rstrip("\x1a\0")
        top = text[:200_000]
        if not isinstance(column, str):
            delimiter = _WHOLE_LINE if column is None else _sniff(path, top, column)
            return Table([], _split(path, text, delimiter, strict=True), delimiter)
        widths: dict[str, int] = {}
        names: list[list[str]] = []
        for delimiter in [_WHOLE_LINE, *_DELIMITERS, _SPACES]:
            if delimiter == _SPACES and widths:
                break
            names.append([])
            if found := _find_header(_split(path, top, delimiter), column, names[-1]):
                widths[delimiter] = len(found[0])
        if widths:
            delimiter = max(widths, key=widths.__getitem__)
            found = _find_header(_split(path, text, delimiter, strict=True), column, [])
            assert found is not None
            return Table(*found, delimiter)
        seen = seen or max(names[:-1], key=len)
    raise _missing(path, str(column), seen)


def _sniff(path: Path, text: str, position: int) -> str:
    """With no header to go by, take the first delimiter that splits most of the rows."""
    for delimiter in [*_DELIMITERS, _SPACES]:
        sizes = [len(cells) for _, cells in islice(_split(path, text, delimiter), 500) if cells]
        if sum(size > 1 for size in sizes) > len(sizes) / 2:
            if delimiter == "," and max(sizes) == 2 and "." not in text and position == 0:
                raise InputError(
                    f"{path} could be two columns, or one with decimal commas. Add a header and "
                    "name the column, or leave the column out if there is only one."
                )
            return delimiter
    return _WHOLE_LINE


def _sheet_rows(path: Path, rows: Iterable[Cells]) -> Numbered:
    try:
        for number, cells in enumerate(rows, 1):
            if number > 2**20:
                raise ValueError("it has more rows than a workbook can")
            yield number, cells
    except Exception as error:
        raise InputError(f"{path} is a damaged workbook: {error}") from None


def _from_workbook(
    path: Path, content: bytes, column: str | int | None, sheet: str | None
) -> Table:
    from openpyxl import load_workbook

    try:
        # The reader stops at each declared size, so an archive cannot lie its way past this.
        expanded = sum(e.file_size for e in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if expanded > MAX_BYTES:
            raise InputError(f"{path} expands past the size limit of {MAX_BYTES:,} bytes.")
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is damaged, or is not an xlsx workbook: {error}") from None
    pages: dict[str, Any] = {normalised(page.title): page for page in book.worksheets}
    if sheet is not None:
        require_known("sheet", normalised(sheet), pages)
        pages = {normalised(sheet): pages[normalised(sheet)]}
    tables, seen = {}, list[str]()
    for page in pages.values():
        page.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
        rows = _sheet_rows(path, page.iter_rows(values_only=True))
        if isinstance(column, str):
            if found := _find_header(rows, column, seen):
                tables[page.title] = Table(*found, "")
            continue
        top = list(islice(rows, _HEADER_ROWS))
        if any(_filled(cells) for _, cells in top):
            tables[page.title] = Table([], chain(top, rows), "")
    if len(tables) > 1:
        raise InputError(
            f"{path} has such data in the sheets {list(tables)}. Name one as the sheet."
        )
    if not tables:
        raise _missing(path, str(column), seen)
    return next(iter(tables.values()))
