"""From a table to a sample, as the options of `read_observations` say."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..families import Categorical, Family
from ..families.sample import Sample
from ..problem import MAX_PURCHASES
from ..support.numeric import Floats
from . import censoring, hints
from .column import Column, Notation, to_numbers
from .numbers import DURATION, MISSING, cleaned, is_value
from .opening import EVERY_CELL
from .records import Records, every_cell, read_records
from .table import Table
from .times import durations, gaps
from .unnamed import only_column


class Options(NamedTuple):
    family: Family | None
    notation: Notation
    times: bool | None
    end: str | int | None
    counts: str | int | None
    failed: str | int | None


def _listed(rows: Any) -> str:
    return ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")


class Reader:
    def __init__(self, table: Table, column: str | int | None, options: Options) -> None:
        self._table, self._options, self.family = table, options, options.family
        self.notes: list[str | None] = []
        self._mark: str | None = None
        if column == EVERY_CELL:
            self._positions, records = {}, Records([every_cell(table)], [], [], [])
        else:
            self._positions = self._find_positions(column)
            worded = isinstance(self.family, Categorical)
            records = read_records(table, list(self._positions.values()), options.notation, worded)
        self._column = records.columns[0]
        self._beside = dict(zip(self._positions, records.columns, strict=False))
        if not self._column.cells:
            raise InputError(f"{table.path} has no values in the column {column!r}.")
        self._skipped(records.blank_rows, "blank")
        self._skipped(records.summary_rows, "summary")
        if rows := records.doubtful_rows:
            self.notes.append(
                f"row {_listed(rows)} is labelled as a summary, but was read as data."
            )

    def _skipped(self, rows: list[int], what: str) -> None:
        if rows:
            self.notes.append(f"skipped {len(rows)} {what} value(s), in row {_listed(rows)}.")

    def _find_positions(self, column: str | int | None) -> dict[str, int]:
        table, options, failed = self._table, self._options, self._options.failed
        if isinstance(failed, str) and "=" in failed and failed.casefold() not in table.header:
            failed, _, self._mark = failed.rpartition("=")
        named = {"end": options.end, "counts": options.counts, "failed": failed}
        found = {"values": only_column(table) if column is None else table.position_of(column)}
        for what, name in named.items():
            if name not in (None, censoring.MARKED):
                assert name is not None
                if (position := table.position_of(name)) in found.values():
                    raise InputError(f"`{what}` needs a column of its own, and not {name!r}.")
                found[what] = position
        if options.times and (dates := hints.date_position(table, found["values"])) is not None:
            found["dates"] = dates
        return found

    def _name(self, what: str) -> str:
        position, header = self._positions.get(what, 0), self._table.header
        return header[position] if position < len(header) else str(position)

    def sample(self) -> Sample:
        options, failed = self._options, None
        if options.end is not None:
            self._drop_unfinished()
        if options.failed == censoring.MARKED:
            self._column, failed = censoring.unmarked(self._column)
        elif options.failed is not None:
            failed = censoring.failures(self._beside["failed"], self._name("failed"), self._mark)
        values, rows = self._values()
        self._require_possible(values, rows)
        sample = Sample.of(values) if failed is None else Sample(values, failed)
        return sample if options.counts is None else self._expanded(sample)

    def _drop_unfinished(self) -> None:
        open_ended = [cell in MISSING for cell in self._beside["end"].cells]
        rows = [row for row, gone in zip(self._column.rows, open_ended, strict=True) if gone]
        if len(rows) == len(open_ended):
            raise InputError(f"{self._table.path} has no values in the column of the ends.")
        self._skipped(rows, "unfinished")
        for what, (table, *lists) in self._beside.items():
            kept = (
                [x for x, gone in zip(old, open_ended, strict=True) if not gone] for old in lists
            )
            self._beside[what] = Column(table, *kept)
        self._column = self._beside["values"]

    def _values(self) -> tuple[Floats, Any]:
        column, options = self._column, self._options
        if options.times:
            return self._gaps()
        used = list(self._positions.values())
        if options.failed is None and used:
            self.notes.append(hints.censoring_hint(column, used))
        if options.end is not None:
            return durations(column, self._beside["end"], options.notation), column.rows
        if isinstance(self.family, Categorical):
            return self._codes(self.family), self._column.rows
        values, unit = to_numbers(column, options.notation)
        if options.counts is None:
            self.notes.append(hints.total_hint(column, values))
            self.notes.append(tabled := hints.counts_hint(column, values, used) if used else None)
            # Lifetimes and frequency tables are often listed in order.
            if options.times is None and options.failed is None and not tabled:
                self.notes.append(
                    hints.times_hint(column, values, self._name("values"), unit == DURATION)
                )
        return values, column.rows

    def _gaps(self) -> tuple[Floats, Any]:
        dates: list[Any] | None = None
        if "dates" in self._beside:  # A date may be written only on its first row.
            dates = list(accumulate(self._beside["dates"].cells, lambda last, new: new or last))
        values, rows, breaks = gaps(self._column, dates, self._options.notation)
        self.notes.append(hints.day_numbers_hint(self._column))
        if len(breaks):
            self.notes.append(
                f"took no gap across {len(breaks)} night(s) or break(s), at row {_listed(breaks)}."
            )
        if not len(values):
            raise InputError(f"{self._table.path} has no two times that follow each other.")
        return values, rows

    def _codes(self, family: Categorical) -> Floats:
        table, cells, rows = self._column
        clean = self._column._replace(cells=list(map(cleaned, cells)))
        if all(map(is_value, set(clean.cells))) if family.labels is None else family.numeric:
            values = to_numbers(clean, self._options.notation)[0]
            self.family = Categorical.of(np.unique(values)) if family.labels is None else family
            return values
        cells = [str(cell).strip() for cell in cells]
        if not table.header:
            if family.labels is None and cleaned(cells[0]) not in clean.cells[1:]:
                raise clean.error(
                    0, "could be a heading or a label. Name the column, or the labels"
                )
            if family.labels is not None and np.isnan(family.encode(cells[:1])[0]):
                self._column = Column(table, cells := cells[1:], rows[1:])
        self.family = family = Categorical.of(cells) if family.labels is None else family
        distinct = list(set(cells))
        codes = dict(zip(distinct, family.encode(distinct).tolist(), strict=True))
        values = np.array([codes[cell] for cell in cells])
        for n in np.flatnonzero(np.isnan(values)).tolist():
            raise self._column.error(n, f"is not {family.requirement}")
        return values

    def _require_possible(self, values: Floats, rows: Any) -> None:
        family = self.family
        for n in np.flatnonzero(~family.possible(values)) if family else ():
            assert family is not None
            raise InputError(
                f"{self._table.path}, row {rows[n]}: {values[n]:g} is impossible for the "
                f"{type(family).__name__} family; it must be {family.requirement}."
            )

    def _expanded(self, sample: Sample) -> Sample:
        column = self._beside["counts"]
        for n, cell in enumerate(column.cells):
            if cell in MISSING:
                raise column.error(n, "is not a count. Write 0 if there were none")
        counts, unit = to_numbers(column, self._options.notation)
        for n in np.flatnonzero(
            (counts < 0) | (counts % 1 != 0) | (unit in ("%", DURATION))
        ).tolist():
            raise column.error(n, "is not a count")
        if not 0 < counts.sum() <= MAX_PURCHASES:
            raise InputError(
                f"{self._table.path}: the counts add up to {counts.sum():,.0f}, and not to between "
                f"1 and {MAX_PURCHASES:,}."
            )
        return Sample._make(array.repeat(counts.astype(int)) for array in sample)
