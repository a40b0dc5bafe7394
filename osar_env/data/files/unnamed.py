"""A table's delimiter, header and only column, when no column was named."""

import re
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..numbers import MISSING, WORDS, cleaned, is_unit, is_value, marks_that_fit
from .summaries import is_labelled_number
from .table import TOP_ROWS, Cells, Numbered, Table, filled, is_filled
from .text import SPACES, WHOLE_LINE, split

_BOTCHED = re.compile(
    r"[-+<>~]?\d[^a-z]*[a-z]{0,4}[^a-z]*|[-+]?inf(inity)?|#\S+[!?]|[a-z.]+ ?\d+[.,]\d+"
    r"|(about|approx\w*|around|ca?|circa|over|under)\.? ?\d+"
)


def _rows(path: Path, text: str, delimiter: str) -> list[Cells]:
    return [cells for _, cells in islice(split(path, text, delimiter), 500) if filled(cells)]


def _is_data(cell: Any) -> bool:
    """A value, or a botched one, which must not be passed over as a title."""
    return is_value(cell) or bool(_BOTCHED.fullmatch(cell))


def _splits_most(path: Path, text: str, delimiter: str) -> bool:
    """Of the rows with a value, or else of all."""
    rows = _rows(path, text, delimiter)
    rows = [row for row in rows if not is_labelled_number(cleaned(" ".join(row)))] or rows
    rows = [row for row in rows if any(is_value(cleaned(cell)) for cell in row)] or rows
    return 2 * sum(len(row) > 1 for row in rows) > len(rows)


def sniff_delimiter(path: Path, text: str, several: bool, decimal: str | None) -> str:
    """`several` says that the user expects more than one column."""
    for delimiter in "\t;|":
        if _splits_most(path, text, delimiter):
            return delimiter
    lines = [row[0].strip() for row in _rows(path, text, WHOLE_LINE)]
    first = next((n for n, line in enumerate(lines) if _is_data(cleaned(line))), len(lines))
    numbers = [line for line in lines if marks_that_fit(cleaned(line))]
    whole = 2 * sum(is_value(cleaned(line)) for line in lines[first:]) > len(lines) - first
    whole &= not any(is_value(cleaned(c)) for line in lines[:first] for c in line.split(",")[1:])
    heading = lines[first - 1] if first else ""
    if _splits_most(path, text, ","):
        sizes = {line.count(",") for line in numbers}
        whole &= bool(numbers) or "," not in heading  # Dates and times may hold commas too.
        even = len(sizes) == 1 and decimal != ","
        if (
            not whole
            or (even and heading.count(",") in sizes)
            or (several and even and not heading)
        ):
            # Spaces may still be what parts the cells, if the commas mark decimals.
            spaced = [cell for row in _rows(path, text, SPACES)[-3:] for cell in row]
            if not (len(spaced) > 5 and all(marks_that_fit(cleaned(cell)) for cell in spaced)):
                return ","
        elif even and not decimal and (min(sizes) > 1 or (not heading and _numbered(numbers, ","))):
            raise _two_ways(path, "commas", numbers[0])
    spaced_numbers = sum(bool(re.search(r"\d \d", line)) for line in numbers)
    if whole and spaced_numbers >= max(len(numbers) - 1, 1) and not decimal:
        if not several:
            raise _two_ways(path, "spaces", numbers[0])
        return SPACES
    has_values = any(is_value(cleaned(cell)) for line in lines for cell in line.split())
    return SPACES if has_values and not whole and _splits_most(path, text, SPACES) else WHOLE_LINE


def _numbered(lines: list[str], delimiter: str) -> bool:
    """Whether what comes before the delimiter counts the lines."""
    starts = [line.partition(delimiter)[0] for line in lines]
    counts = all(map(str.isdecimal, starts)) and all(
        int(b) - int(a) == 1 for a, b in pairwise(starts)
    )
    return counts and len(lines) >= 3


def _two_ways(path: Path, marks: str, line: str) -> InputError:
    return InputError(
        f"{path}: the {marks} in {line[:40]!r} could part several values or lie inside one. For "
        "one, give the decimal mark (decimal=, --decimal). For several, give the column's position "
        "from 0, or '*' to read every cell."
    )


def with_any_header(path: Path, rows: Numbered, delimiter: str) -> Table:
    """The header is the last row of words above the first row of data."""
    top = list(islice(rows, TOP_ROWS))
    cells: dict[int, Cells] = {
        n: [cleaned(c) for c in row] for n, (_, row) in enumerate(top) if filled(row)
    }
    valued = [n for n, row in cells.items() if any(map(_is_data, row))]
    # Yes and no are data, but not above other numbers: a column may be called y or t.
    if all(cell in ("0", "1", 0, 1) for n in valued for cell in cells[n]):
        first = min(cells, default=0)
        worded = [n for n, row in cells.items() if any(cell in WORDS for cell in row)]
        valued = sorted({*valued, *worded} - ({first} if worded == [first] else set()))
    headed = bool(valued) and filled(cells.get(valued[0] - 1, ())) >= max(
        filled(cells[valued[0]]), 2
    )
    while not headed and len(valued) > 2 and _heads(*(cells[n] for n in valued[:3])):
        valued.pop(0)
    above = [n for n in cells if valued and n < valued[0]]
    while above and all(c in MISSING or (above[1:] and is_unit(c)) for c in cells[above[-1]]):
        above.pop()
    if not above:
        return Table.of(path, [], chain(top, rows), delimiter)
    header = top[above[-1]][1]
    is_title = filled(header) < filled(cells[valued[0]]) - 1 or (
        delimiter == SPACES and len(header) != len(cells[valued[0]])
    )
    return Table.of(path, [] if is_title else header, chain(top[above[-1] + 1 :], rows), delimiter)


def _heads(row: Cells, *below: Cells) -> bool:
    """Whether a row has a word, or nothing at its start, where those below have values."""
    columns = list(zip_longest(row, *below, fillvalue=""))
    heading = [not is_value(a) and all(map(is_value, rest)) for a, *rest in columns]
    return any(
        heads
        and (
            bool(re.match(r"[^\W\d]", a)) and a not in MISSING and not _is_data(a) if a else n == 0
        )
        for n, (heads, (a, *_)) in enumerate(zip(heading, columns, strict=True))
    )


def only_column(table: Table) -> int:
    rows = [
        row for _, row in table.top if not is_labelled_number(cleaned(" ".join(map(_text, row))))
    ]
    used = sorted({n for row in [table.header, *rows] for n, c in enumerate(row) if is_filled(c)})
    if len(used) > 1:
        names = [table.header[n] for n in used if n < len(table.header) and table.header[n]]
        listed = f" ({', '.join(name[:30] for name in names[:20])})" if names else ""
        commas = " If it is one with decimal commas, say decimal=','." * (table.delimiter == ",")
        raise InputError(
            f"{table.path} has {len(used)} columns{listed}. Say which column: its name, its "
            f"position from 0, or '*' to read every cell.{commas}"
        )
    return used[0] if used else 0


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)
