"""Several columns of a file, as whole rows."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..families import Records
from ..families.records import as_rows
from .columns.column import Column, listed, to_numbers
from .columns.data_rows import data_rows
from .columns.selecting import selected
from .columns.totals import ask_about_totals
from .files.opening import Wanted, open_table
from .files.summaries import is_sure
from .files.table import Table, normalised
from .notes import Notes
from .numbers import DURATION, LABELS_HINT, MISSING, SECONDS, UNITS, WORDS, cleaned, is_value
from .options import Options, note_options
from .origin import Origin
from .times.compact import amounts_or_clocks


class Rows(NamedTuple):
    rows: Any
    """A structured array."""
    notes: Notes


def _is_worded(table: Table, at: int) -> bool:
    cells = {cleaned(row[at]) for _, row in table.top if at < len(row)} - {
        *MISSING,
        table.name_of(at),
    }
    cells = {cell for cell in cells if not is_sure(cell)}
    return not (cells <= WORDS.keys() or any(map(is_value, cells)))


def _numbers(column: Column, name: str, options: Options) -> Any:
    column = amounts_or_clocks(column, normalised(name), options.clock)
    try:
        values, unit = to_numbers(column, options.notation)
    except InputError as error:
        hint = f"If {name!r} holds labels, give family=Records(..., labels=[{name!r}]) (--labels)"
        raise InputError(str(error).replace(LABELS_HINT, hint)) from None
    if options.unit is not None and (unit == DURATION or unit in SECONDS):
        return values * SECONDS.get(unit, 1.0) / SECONDS[UNITS[options.unit.lower()]]
    return values


def read_rows(path: Path, columns: Any, family: Records, options: Options) -> Rows:
    """`columns` are the file's, for each of the family's. A row that lacks any is left out."""
    for name in ("times", "end", "counts", "failed", "per", "unfinished"):
        if getattr(options, name) is not None:
            raise InputError(f"`{name}` is for one column, and cannot go with Records.")
    if isinstance(columns, str | int) or len(columns) != len(family.columns):
        raise InputError(f"Name a column of the file for each of {list(family.columns)}, or none.")
    for column in columns:
        options.check(column)
    table = open_table(path, Wanted(columns[0], options.encoding, options.sheet, options.decimal))
    origin = Origin(selected(table, options.where) if options.where else table)
    table = origin.table
    positions, everything = list(map(table.position_of, columns)), list(table.rows)
    if len(set(positions)) < len(positions):
        raise InputError(f"{list(columns)} names a column twice.")
    worded = [
        n in family.labels or _is_worded(table, at)
        for n, at in zip(family.columns, positions, strict=True)
    ]
    notes = Notes(path, options.assume)
    note_options(options, notes)
    read = [
        data_rows(table._replace(rows=iter(everything)), [at], options.notation, notes, is_worded)
        for at, is_worded in zip(positions, worded, strict=True)
    ]
    kept = set.intersection(*(set(records.columns[0].rows) for records in read))
    if not kept:
        raise InputError(f"{path} has no row with a value in each of {list(columns)}.")
    summaries = {row for records in read for row in records.summary_rows}
    blanks = {row for records in read for row in records.blank_rows} - summaries
    for what, rows in (("incomplete", blanks), ("summary", summaries)):
        if rows:
            notes.remark(f"skipped {len(rows)} {what} row(s): {listed(sorted(rows))}.")
    values = {}
    for name, records, is_worded in zip(family.columns, read, worded, strict=True):
        _, cells, numbers = records.columns[0]
        column = Column(
            table, [x for x, n in zip(cells, numbers, strict=True) if n in kept], sorted(kept)
        )
        if is_worded:
            values[name] = np.array([str(cell).strip() for cell in column.cells], dtype=object)
        else:
            values[name] = _numbers(column, name, options)
            ask_about_totals(column, values[name], notes)
    notes.origin.append(origin.in_words(len(kept), list(map(table.name_of, positions))))
    return Rows(as_rows(values), notes)
