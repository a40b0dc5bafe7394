"""From a workbook's bytes to each sheet's rows of cells."""

import datetime
import io
import re
import zipfile
from itertools import repeat
from pathlib import Path
from typing import Any

from ...errors import InputError, require_known
from ..numbers import Uncalculated
from .table import MAX_BYTES, Numbered, normalised

_DAYS_ZERO = datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1)
"""Of the two systems that workbooks count days in."""
_LITERALS = re.compile(r'"[^"]*"|\[\$[^]]*]')


def sheets(path: Path, content: bytes, sheet: str | None) -> dict[str, Numbered]:
    """By title."""
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        # The reader stops at each declared size, so an archive cannot lie its way past this.
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{path} expands past the size limit of {MAX_BYTES:,} bytes.")
        book, formulas = load_workbook(io.BytesIO(content), read_only=True, data_only=True), None
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        if any(re.search(rb"<(\w+:)?f[ />]", archive.read(n)) for n in parts if "sheet" in n):
            formulas = load_workbook(io.BytesIO(content), read_only=True)
        # Some programs store 0 for every formula, and ask for a calculation on opening.
        stale = any(b"fullCalcOnLoad=" in archive.read(n) for n in parts if "workbook" in n)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is damaged, or is not an xlsx workbook: {error}") from None
    pages: dict[str, Any] = {normalised(page.title): page for page in book.worksheets}
    if sheet is not None:
        require_known("sheet", normalised(sheet), pages)
        pages = {normalised(sheet): pages[normalised(sheet)]}
    return {p.title: _rows(path, p, formulas and formulas[p.title], stale) for p in pages.values()}


def _rows(path: Path, page: Any, formulas: Any, stale: bool) -> Numbered:
    try:
        for each in filter(None, (page, formulas)):
            each.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
        written = formulas.iter_rows() if formulas else repeat(())
        for number, (cells, twins) in enumerate(zip(page.iter_rows(), written, strict=False), 1):
            if number > 2**20:
                raise ValueError("it has more rows than a workbook can")
            row = [_as_shown(cell, _DAYS_ZERO[page.parent.epoch.year == 1904]) for cell in cells]
            for n, twin in enumerate(twins):
                absent = row[n] is None and cells[n].data_type != "str"
                if twin.data_type == "f" and (absent or (stale and row[n] == 0)):
                    row[n] = Uncalculated()
            yield number, row
    except Exception as error:
        raise InputError(f"{path} is a damaged workbook: {error}") from None


def _as_shown(cell: Any, day_zero: datetime.datetime) -> Any:
    """A spreadsheet takes a typed 1:23 for hours and minutes, whatever was meant."""
    value = cell.value
    if isinstance(value, datetime.datetime) and value < day_zero + datetime.timedelta(31):
        return value - day_zero  # A time of day that has run past midnight.
    if not isinstance(value, datetime.time | datetime.timedelta):
        return value
    if isinstance(value, datetime.time):
        seconds = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    else:
        seconds = value.total_seconds()
    style = _LITERALS.sub("", cell.number_format.lower())
    # Typed past 23:59, it gets the style [h]:mm:ss by itself, which cannot be told from the rest.
    if "s" in style or "am/pm" in style or seconds % 60 or seconds < 0:
        return value
    return f"{int(seconds // 3600)}:{int(seconds % 3600 // 60):02}"
