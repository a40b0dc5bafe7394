"""Find the table that has a named column, among titles and the summaries that stand beside it."""

from itertools import chain, groupby, islice
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..numbers import cleaned, is_value
from .summaries import LONGEST_SUMMARY, label_in
from .table import TOP_ROWS, Cells, Numbered, Table, as_spelt_in, filled, is_filled, normalised

Texts = list[list[str]]
"""The first rows, normalised."""


class _Heading(NamedTuple):
    """A cell that holds the name."""

    row: int
    column: int
    block: slice
    """The columns around it, up to an empty one on either side."""
    size: int
    """How many cells of data it stands over."""


def below_header(
    path: Path, rows: Numbered, name: str, delimiter: str, seen: list[str]
) -> Table | None:
    """None if no row has the name. The likeliest header's names are then added to `seen`."""
    top = list(islice(rows, TOP_ROWS))
    name = as_spelt_in((cell for _, cells in top for cell in cells), name)
    texts = [[normalised(cell) for cell in cells] for _, cells in top]
    matches = [n for n, row in enumerate(texts) if normalised(name) in row]
    if is_value(cleaned(name)):
        matches = [n for n in matches if _heads_numbers(path, texts, n, name)]
    if not matches:
        seen += [name for name in max(texts, key=filled, default=[]) if name]
        return None
    blocks = _blocks(texts[matches[0] :])
    headings = [_heading_in(block, texts, matches, normalised(name)) for block in blocks]
    heading, *rivals = sorted(filter(None, headings), key=lambda found: -found.size)
    for rival in rivals:
        if rival.row != heading.row and not _is_aside(rival, heading):
            raise InputError(
                f"{path} has more than one column named {name!r}, in rows {top[heading.row][0]} "
                f"and {top[rival.row][0]}. Rename the one that is not meant."
            )
    asides = [rival.block for rival in rivals if _is_aside(rival, heading)]
    below = texts[heading.row + 1 :]
    asides += [b for b in blocks if not filled(texts[heading.row][b]) and _has_values(below, b)]
    kept: Numbered = chain(top[heading.row :], rows)
    if asides:
        kept = ((number, _without(cells, asides)) for number, cells in kept)
    _, header = next(kept)
    return Table.of(path, header, kept, delimiter)


def _blocks(texts: Texts) -> list[slice]:
    """Each run of columns that have something in them."""
    used = {n for row in texts for n, cell in enumerate(row) if cell}
    runs = groupby(range(max(used) + 1), used.__contains__)
    columns = [list(run) for is_used, run in runs if is_used]
    return [slice(run[0], run[-1] + 1) for run in columns]


def _heading_in(block: slice, texts: Texts, matches: list[int], name: str) -> _Heading | None:
    """The fullest row that has the name over data, since a title or a summary may repeat it."""
    rows = [n for n in matches if name in texts[n][block]]
    columns = {n: block.start + texts[n][block].index(name) for n in rows}
    # A row that has a value where an earlier one has the name is that one's data.
    rows = [n for n in rows if not any(_is_value_at(texts[n], columns[m]) for m in rows if m < n)]
    if not rows:
        return None

    def size(start: int, stop: int | None) -> int:
        data = (row for row in texts[start + 1 : stop] if label_in(row[block], ()) is None)
        return sum(any(map(is_filled, row[columns[start] :][:1])) for row in data)

    over_data = [n for n, stop in zip(rows, [*rows[1:], None], strict=True) if size(n, stop)]
    row = max(over_data or rows, key=lambda n: filled(texts[n][block]))
    return _Heading(row, columns[row], block, size(row, None))


def _is_aside(rival: _Heading, heading: _Heading) -> bool:
    """Whether it is too short to be anything but a summary of the other."""
    return rival.size <= min(heading.size / 2, LONGEST_SUMMARY)


def _is_value_at(row: list[str], column: int) -> bool:
    return column < len(row) and is_value(cleaned(row[column]))


def _has_values(texts: Texts, block: slice) -> bool:
    return any(is_value(cleaned(cell)) for row in texts for cell in row[block])


def _without(cells: Cells, blocks: list[slice]) -> Cells:
    """The other cells keep their positions."""
    row = list(cells)
    for block in blocks:
        row[block] = [""] * len(row[block])
    return row


def _heads_numbers(path: Path, texts: Texts, at: int, name: str) -> bool:
    """Whether a row that holds a number, which was given as a name, is a header and not data."""
    row, below = texts[at], next((row for row in texts[at + 1 :] if filled(row)), [])
    if any(is_value(cleaned(cell)) for earlier in texts[:at] for cell in earlier):
        return False
    if not name.isdecimal() or int(name) >= len(row):
        return True  # It cannot be a position.
    if any(
        is_value(cleaned(b)) and not is_value(cleaned(a)) for a, b in zip(row, below, strict=False)
    ):
        return True
    if row == list(map(str, range(len(row)))):
        raise InputError(f"{path}: its first row could be names or data. Give the columns names.")
    return False
