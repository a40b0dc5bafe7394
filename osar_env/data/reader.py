"""From a table to a sample, as the options of `read_observations` say."""

from typing import Any

import numpy as np

from ..core.problem import MAX_PURCHASES
from ..errors import InputError
from ..families import Arrivals, Categorical
from ..families.sample import Sample
from ..support.numeric import Flags, Floats
from .columns import censoring, hints
from .columns.column import Column, leaving_out, listed, to_numbers
from .columns.data_rows import DataRows, data_rows, every_cell
from .columns.selecting import selected
from .columns.totals import ask_about_totals
from .files.opening import EVERY_CELL
from .files.table import Table
from .files.unnamed import only_column
from .notes import Notes
from .numbers import DURATION, MISSING, SECONDS, UNITS, cleaned, is_value
from .options import Options, note_options
from .origin import Origin
from .times.compact import amounts_or_clocks
from .times.dates import date_position, positions_of
from .times.log import Log
from .times.unfinished import kept_cases


class Reader:
    def __init__(self, table: Table, column: str | int | None, options: Options) -> None:
        self.origin = Origin(selected(table, options.where) if options.where else table)
        table = self.origin.table
        self._table, self._options, self.family = table, options, options.family
        self.log: Log | None = None
        self.is_time = False
        """Whether the values are known to be lengths of time."""
        self.notes = Notes(table.path, options.assume)
        self._mark: str | None = None
        if column == EVERY_CELL:
            self._positions, records = {}, DataRows([every_cell(table)], [], [])
        else:
            self._positions = self._find_positions(column)
            worded = isinstance(self.family, Categorical)
            positions = list(self._positions.values())
            records = data_rows(table, positions, options.notation, self.notes, worded)
        self._column = records.columns[0]
        self._beside = dict(zip(self._positions, records.columns, strict=False))
        if not self._column.cells:
            raise InputError(f"{table.path} has no values in the column {column!r}.")
        self.name = self._name("values")
        self._skipped(records.blank_rows, "blank")
        self._skipped(records.summary_rows, "summary")
        note_options(options, self.notes)

    def _skipped(self, rows: list[int], what: str) -> None:
        if rows:
            self.notes.remark(f"skipped {len(rows)} {what} value(s), in row {listed(rows)}.")

    def _find_positions(self, column: str | int | None) -> dict[str, int]:
        table, options, failed = self._table, self._options, self._options.failed
        if isinstance(failed, str) and "=" in failed and failed.casefold() not in table.header:
            failed, _, self._mark = failed.rpartition("=")
        named = {"values": column, "end": options.end, "counts": options.counts, "failed": failed}
        found, dates = {} if column is not None else {"values": only_column(table)}, {}
        for what, name in named.items():
            if name is not None and (what, name) != ("failed", censoring.MARKED):
                position, dates[what] = positions_of(table, name)
                if position in found.values():
                    raise InputError(f"`{what}` needs a column of its own, and not {name!r}.")
                found[what] = position
        for what, beside in (("values", "dates"), ("end", "end dates")):
            if options.reads_times and what in found:
                at = dates.get(what)
                at = (
                    date_position(table, found[what], self.notes, options.end is None)
                    if at is None
                    else at
                )
                found |= {} if at is None else {beside: at}
        return found

    def _name(self, what: str) -> str:
        return self._table.name_of(self._positions.get(what, 0))

    def sample(self) -> Sample:
        options, failed = self._options, None
        if options.per is not None:
            self.log = Log(self._beside or {"values": self._column}, options, self.notes)
            counts = self.log.counts(1 if options.counts is None else self._repeats())
            self._require_possible(counts.ravel(), [])
            return Sample.of(counts)
        if isinstance(self.family, Arrivals) and options.reads_times:
            raise InputError(
                "Arrivals takes counts: say how long a period is, as in per='1h' (--per)."
            )
        if options.failed == censoring.MARKED:
            self._column, failed = censoring.unmarked(self._column)
        elif options.failed is not None:
            failed = censoring.failures(self._beside["failed"], self._name("failed"), self._mark)
        if options.failed is None and self._positions and not options.times:
            used = list(self._positions.values())
            self.notes.ask("uncensored", hints.censoring_hint(self._column, used))
        if options.end is not None:
            return self._durations(failed)
        values, rows = self._values()
        self._require_possible(values, rows)
        return self._repeated(Sample.of(values) if failed is None else Sample(values, failed))

    def _repeated(self, sample: Sample) -> Sample:
        if self._options.counts is None:
            return sample
        return Sample._make(array.repeat(self._repeats()) for array in sample)

    def _durations(self, failed: Flags | None) -> Sample:
        """From the starts to the ends. A case that has no end yet is skipped, or censored."""
        finished = np.array([cell not in MISSING for cell in self._beside["end"].cells])
        if not finished.any():
            raise InputError(f"{self._table.path} has no values in the column of the ends.")
        self.log = Log(self._beside | {"values": self._column}, self._options, self.notes)
        self.is_time = True
        lengths = self.log.durations(finished)
        kept = kept_cases(self._column, lengths, finished, self._options.unfinished, self.notes)
        self._beside = {what: column.only(kept) for what, column in self._beside.items()}
        values = self._in_unit(lengths[kept], self.log.unit)
        self._require_possible(values, self._column.only(kept).rows)
        is_exact = finished if failed is None else finished & failed
        return self._repeated(Sample(values, is_exact[kept]))

    def _values(self) -> tuple[Floats, Any]:
        """And the row of each."""
        options = self._options
        if options.times:
            self.log = Log(self._beside | {"values": self._column}, options, self.notes)
            self.is_time = True
            gaps, rows = self.log.gaps()
            return self._in_unit(gaps, self.log.unit), rows
        if isinstance(self.family, Categorical):
            return self._codes(self.family), self._column.rows
        column = self._column
        if options.times is None or options.clock is not None:
            # Censored lifetimes are often in a column named "time".
            name = self.name if options.failed is None else ""
            column = amounts_or_clocks(column, name, options.clock)
        values, unit = to_numbers(column, options.notation)
        if options.counts is None:
            self._question(values, unit)
        self.is_time = unit == DURATION or unit in SECONDS
        return self._in_unit(values, unit), column.rows

    def _question(self, values: Floats, unit: str) -> None:
        """Whether plain values hold totals, or are a frequency table or a clock."""
        column, options, used = self._column, self._options, list(self._positions.values())
        ask_about_totals(column, values, self.notes)
        is_censored = options.failed is not None
        is_tabled = hints.counts_hint(column, values, used, is_censored) if used else None
        self.notes.ask("no-counts", is_tabled)
        # Lifetimes and frequency tables are often listed in order.
        if options.times is None and not is_censored and not is_tabled:
            self.notes.remark(hints.times_hint(column, values, self.name, unit == DURATION))

    def _in_unit(self, values: Floats, written: str) -> Floats:
        if self._options.unit is None:
            return values
        if written != DURATION and written not in SECONDS:
            raise self._column.error(
                0,
                "has no unit of time, so `unit` cannot convert it. Leave `unit` out, and scale "
                "the values yourself if need be",
            )
        return values * SECONDS.get(written, 1.0) / SECONDS[UNITS[self._options.unit.lower()]]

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
            raise self._column.bad(n, f"is not {family.requirement}")
        return values

    def _require_possible(self, values: Floats, rows: Any) -> None:
        family = self.family
        for n in np.flatnonzero(~family.possible(values)) if family else ():
            assert family is not None
            place, cure = (
                (f", row {rows[n]}", f" {leaving_out(rows[n])}") if len(rows) else ("", "")
            )
            raise InputError(
                f"{self._table.path}{place}: {values[n]:g} is impossible for the "
                f"{type(family).__name__} family; it must be {family.requirement}.{cure}"
            )

    def _repeats(self) -> Any:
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
        return counts.astype(int)
