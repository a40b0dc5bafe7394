"""From a text file's bytes to rows of cells."""

import codecs
import csv
import io
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from .table import Numbered

SPACES, WHOLE_LINE = " ", "\x1f"
DELIMITERS = ["\t", ";", ",", "|"]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp850"]


def texts(path: Path, content: bytes, encoding: str | None) -> Iterator[str]:
    for text in _decodings(path, content, encoding):
        text = text.rstrip("\x1a\0")
        if not text.strip():
            raise InputError(f"{path} is empty.")
        if "\0" in text:
            row = len((text[: text.index("\0")] + "x").splitlines())
            raise InputError(
                f"{path}, row {row}: it holds a NUL byte, so it is damaged or not text."
            )
        yield text


def _decodings(path: Path, content: bytes, encoding: str | None) -> Iterator[str]:
    """A code page matters only for names, so each is tried until the column's name appears."""
    encoding = encoding or next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    even, odd = (content.rstrip(b"\0")[start:1000:2].count(0) for start in (0, 1))
    if encoding is None and max(even, odd) > max(1, 4 * min(even, odd), len(content[:1000]) / 10):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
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


def split(path: Path, text: str, delimiter: str, strict: bool = False) -> Numbered:
    lines = io.StringIO(text, newline=None)
    if delimiter == SPACES:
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
