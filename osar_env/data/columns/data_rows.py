"""A table's rows of data, without its blanks, units, comments and summaries."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...support.numeric import Floats
from ..files.summaries import (
    LONGEST_SUMMARY,
    Shape,
    is_labelled_number,
    is_sure,
    label_in,
    mentions_summary,
    sums_up,
)
from ..files.table import TOP_ROWS, Cells, Table, filled, normalised
from ..notes import Notes
from ..numbers import MISSING, cleaned, is_unit, is_value
from .column import Column, Notation, leaving_out, listed, to_numbers
from .totals import unlabelled_summaries


class DataRows(NamedTuple):
    columns: list[Column]
    blank_rows: list[int]
    summary_rows: list[int]


def data_rows(
    table: Table,
    positions: Sequence[int],
    notation: Notation,
    notes: Notes,
    worded: bool = False,
    own_words: Collection[str] = (),
) -> DataRows:
    """The rows that have a cell at the first position, and their cells at every position.

    Args:
        worded: The first column holds labels, and not numbers.
        own_words: Cleaned cells that are data, even if they read like "max" or "average".
    """
    header, position = table.header, positions[0]
    width = len(header) or (_usual_width(table) if table.delimiter else 0)
    lone = width <= 1 and table.width <= 1
    name = header[position] if position < len(header) else None
    kept: list[list[Any]] = [[] for _ in positions]
    beside = list(zip(kept[1:], positions[1:], strict=True))
    rows, blanks, summaries = list[int](), list[int](), list[int]()
    empty: list[int] = []
    labelled: dict[int, tuple[Cells, int]] = {}
    incomplete: dict[int, Cells] = {}
    last: list[Cells] = []
    for number, row in table.rows:
        if len(row) != width and not _fits(table, number, row, width):
            empty += [number] * (not filled(row))
            summaries += [number] * _is_footer(row)
            continue
        cell = cleaned(row[position]) if position < len(row) else ""
        if cell in MISSING and not (worded and cell == "none"):
            if label_in(row, ()) is None:
                (blanks if filled(row) else empty).append(number)
            continue
        # Files that were joined repeat the header.
        if (cell == name and not is_value(cell)) or (not (rows or worded) and is_unit(cell)):
            continue
        if mentions_summary(_words(row)):
            if is_labelled_number(cell) or (not worded and is_sure(cell)):
                summaries.append(number)
                continue
            label = label_in(row, positions)
            if label is not None and cleaned(row[label]) not in own_words:
                labelled[len(rows)] = row, label
        if len(row) < width or "" in row or None in row:
            incomplete[len(rows)] = row
        rows.append(number)
        kept[0].append(row[position] if worded else cell)
        for cells, other in beside:
            cells.append(cleaned(row[other]) if other < len(row) else "")
        last.append(row)
        if len(last) > 1000:
            del last[:-LONGEST_SUMMARY]
    if worded and rows and is_sure(kept[0][-1]) and kept[0].count(kept[0][-1]) == 1:
        summaries.append(rows.pop())
        kept = [cells[:-1] for cells in kept]
    if lone and rows:  # Empty lines around a lone column are not gaps in it.
        blanks = sorted(blanks + [number for number in empty if rows[0] < number < rows[-1]])
    column = Column(table, kept[0], rows)
    dropped, doubtful = _summaries(column, position, labelled, last, notation, own_words)
    if doubtful:
        shown = listed([rows[n] for n in doubtful])
        question = f"row {shown} is labelled as a summary, but is none of the rows above it."
        notes.ask("no-totals", f"{question} {leaving_out(rows[doubtful[0]])}")
    if incomplete and not worded and "no-totals" not in notes.allowed:
        values = _numbers(column, notation)
        values[list(dropped)] = np.nan
        dropped |= unlabelled_summaries(values, incomplete, table.width)
    summaries = sorted(summaries + [rows[n] for n in dropped])
    if dropped:
        rows, *kept = ([x for n, x in enumerate(old) if n not in dropped] for old in (rows, *kept))
    return DataRows([Column(table, cells, rows) for cells in kept], blanks, summaries)


def _words(row: Cells) -> str:
    try:
        return "\x1f".join(row)
    except TypeError:
        return "\x1f".join("" if cell is None else str(cell) for cell in row)


def _usual_width(table: Table) -> int:
    widths = Counter(len(row) for _, row in table.top if filled(row))
    return widths.most_common(1)[0][0] if widths else 0


def _is_footer(row: Cells) -> bool:
    return is_labelled_number(cleaned(_words(row).replace("\x1f", " ")))


def _fits(table: Table, number: int, row: Cells, width: int) -> bool:
    """For a row of another width than the rest: False to pass over it. It may be an error."""
    if not filled(row) or str(row[0]).startswith("# "):
        return False
    if not table.delimiter:
        return True
    if _is_footer(row):
        return False
    if filled(row[width:]):
        hint = " Put quotes around numbers that hold commas." if table.delimiter == "," else ""
        raise InputError(
            f"{table.path}, row {number}: {len(row)} cells where {width} are expected.{hint} "
            + leaving_out(number)
        )
    if table.delimiter == " " and len(row) < width:
        raise InputError(
            f"{table.path}, row {number}: a cell is missing, and spaces do not show which."
        )
    return True


def _summaries(
    column: Column,
    position: int,
    labelled: dict[int, tuple[Cells, int]],
    last: list[Cells],
    notation: Notation,
    own_words: Collection[str],
) -> tuple[set[int], list[int]]:
    """The places of those that are, and of those that may be."""
    size, footer = len(column.rows), set[int]()
    plain = {number for n, number in enumerate(column.rows[:TOP_ROWS]) if n not in labelled}
    opening = [row for number, row in column.table.top if number in plain]
    shape = Shape(opening[: max(len(opening) - LONGEST_SUMMARY, len(opening) // 2, 2)])
    for n, row in zip(range(size - 1, 1, -1), reversed(last[-LONGEST_SUMMARY:]), strict=False):
        if n not in labelled and not shape.has_word_for_number(row, position, own_words):
            break
        footer.add(n)
    found = footer - labelled.keys()
    found |= {n for n, (row, at) in labelled.items() if shape.is_broken_by(row, at, position)}
    # What is left has its label among other words, so only its place or its value can tell.
    uses = Counter(normalised(row[at]) for row, at in labelled.values())
    values, doubtful, start = _numbers(column, notation) if labelled.keys() - found else None, [], 0
    for n, (row, at) in labelled.items():
        label = normalised(row[at])
        closing = (n in footer or n == size - 1) and uses[label] == 1
        if closing and ((is_sure(label) and at == 0) or n - 1 in found & footer):
            found.add(n)
        elif (
            values is not None
            and n not in found
            and is_sure(label)
            and (closing or "total" in label)
        ):
            stretches = values[start:n], values[: n * closing]
            if any(sums_up(values[n], part[~np.isnan(part)]) for part in stretches):
                found.add(n)
            elif 3 * uses[label] <= size:
                doubtful.append(n)
        if n in found and values is not None:
            start, values[n] = n + 1, np.nan
    return found, doubtful


def _numbers(column: Column, notation: Notation) -> Floats:
    try:
        return to_numbers(column._replace(cells=list(map(cleaned, column.cells))), notation)[0]
    except InputError:
        return np.full(len(column.rows), np.nan)


def every_cell(table: Table) -> Column:
    """Row by row, for a block of values."""
    pairs = [
        (cell, number)
        for number, row in table.rows
        if not _is_footer(row)
        for cell in map(cleaned, row)
        if cell not in MISSING
    ]
    return Column(table, [cell for cell, _ in pairs], [number for _, number in pairs])
