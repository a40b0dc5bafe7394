"""From a text file's bytes to rows of cells."""

import csv
import io
import math
from pathlib import Path

from ...errors import InputError
from .table import Numbered

SPACES, WHOLE_LINE = " ", "\x1f"
DELIMITERS = ["\t", ";", ",", "|"]
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""What Windows and Excel write in the West. A file of numbers has too few letters to tell more."""


def text_of(path: Path, content: bytes, encoding: str | None) -> str:
    from charset_normalizer import from_bytes

    try:
        if encoding is None:
            # With a threshold it would give up on text that is mostly digits and separators.
            readings = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
            text = str(readings.best() or "")
        else:
            text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not text in the encoding {encoding}: {error}") from None
    text = text.removeprefix("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if "\0" in text:
        row = len((text[: text.index("\0")] + "x").splitlines())
        raise InputError(f"{path}, row {row}: it holds a NUL byte, so it is damaged or not text.")
    return text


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
