"""A log's columns of times, as gaps, durations or counts."""

import datetime
from collections.abc import Mapping
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from ...errors import AmbiguousFileError, InputError
from ...families import Arrivals
from ...support.numeric import Flags, Floats
from ..columns import hints
from ..columns.column import Column, Notation, listed
from ..notes import Notes
from ..numbers import DURATION
from ..options import Options
from .instants import CLOCK, COUNTER, DATED, DAY, Instants, agreed, on_dates, readings
from .pattern import Pattern, pattern_of_periods, pattern_of_times
from .periods import counts_per, seconds_in, starts_of_slots
from .spans import durations, lasted_so_far, overnight, steps_of
from .zones import in_zone, zone_named


def _filled_down(dates: Column) -> Column:
    """A date may stand on its first row only."""
    return dates._replace(cells=list(accumulate(dates.cells, lambda last, new: new or last)))


class Log:
    """`columns` are the "values", and perhaps their "dates", the "end" and the "end dates"."""

    def __init__(self, columns: Mapping[str, Column], options: Options, notes: Notes) -> None:
        self._columns, self._options, self._notes = columns, options, notes
        self._zone, self._column = zone_named(options.timezone), columns["values"]
        self.unit = DURATION
        """Of the gaps or the durations."""
        self.pattern: Pattern | None = None
        self.has_dates_only = False

    def _notation(self, dates: Column | None) -> Notation:
        """Beside a date, or a workbook's time past midnight, 8:05 can only be hours and minutes."""
        notation = self._options.notation._replace(zone=self._zone)
        ends = self._columns.get("end", self._column).cells
        is_plain = dates or any(isinstance(cell, datetime.timedelta) and cell.days for cell in ends)
        return notation._replace(clock="h:mm") if is_plain and not notation.clock else notation

    def _instants(self, column: Column, dates: Column | None) -> list[Instants]:
        found = readings(column, self._notation(dates))
        # Beside a date, 25:05 is a clock that has run past midnight.
        is_late = found[0].unit == DURATION and found[0].local.max() < 2 * DAY
        if dates is not None and (found[0].kind == CLOCK or (found[0].kind == COUNTER and is_late)):
            found = on_dates(found[0], column, dates)
        self.unit = found[0].unit
        return found

    def _zoned(self, column: Column, found: list[Instants]) -> list[Instants]:
        return [in_zone(reading, column, self._zone, self._notes) for reading in found]

    def _starts(self) -> list[Instants]:
        return self._zoned(self._column, self._instants(self._column, self._columns.get("dates")))

    def gaps(self) -> tuple[Floats, Any]:
        """With the row that ends each."""
        column, found, redated = self._column, self._starts(), None
        if "dates" in self._columns and found[0].kind == COUNTER:
            dates = _filled_down(self._columns["dates"]).cells
            redated = np.array([a != b for a, b in pairwise(dates)], dtype=bool)
        closures = self._options.closures
        steps = [steps_of(column, reading, redated, closures) for reading in found]
        agreed(column, [(lengths[~breaks], rows, breaks) for lengths, rows, breaks in steps])
        lengths, rows, breaks = steps[0]
        if breaks.any():
            cure = " If the site never closes, say closures=False (--no-closures)."
            self._notes.remark(
                f"took no gap across {breaks.sum()} night(s) or break(s), at row "
                f"{listed(rows[breaks])}.{cure * (found[0].kind != COUNTER)}"
            )
        if breaks.all():
            raise InputError(f"{column.table.path} has no two times that follow each other.")
        local, kind = np.sort(found[0].local), found[0].kind
        self.has_dates_only = kind == DATED and not (local % DAY).any()
        self._notes.ask("simultaneous", hints.repeats_hint(lengths[~breaks], self.has_dates_only))
        if kind == CLOCK:
            start = found[0].local[column.rows.index(rows[0])] - lengths[0]
            local = start + np.append(0, lengths.cumsum())
        if kind != COUNTER and not self.has_dates_only:
            self.pattern = pattern_of_times(local, breaks, kind == DATED)
        return lengths[~breaks], rows[~breaks]

    def durations(self, finished: Flags) -> Floats:
        """Of every row. One that is not `finished` has lasted until the log's latest time."""
        starts, dates = self._column, self._columns.get("dates")
        ends, end_dates = self._columns["end"].only(finished), self._columns.get("end dates")
        shares_dates = dates is not None and dates == end_dates
        first = self._instants(starts, dates)
        second = self._instants(ends, end_dates and _filled_down(end_dates).only(finished))
        pairs = list(product(first, second))
        # One column may settle whether the day comes first.
        pairs = [(a, b) for a, b in pairs if a.order == b.order] or pairs
        if shares_dates and first[0].kind == DATED:
            pairs = [(a, overnight(a.only(finished), b)) for a, b in pairs]
        zoned: list[tuple[Instants, Instants]] = []
        for start, end in pairs:
            start = in_zone(start, starts, self._zone, self._notes)
            end = in_zone(end, ends, self._zone, self._notes, start.seconds[finished])
            zoned.append((start, end))
        lengths = np.empty(len(finished))
        lengths[finished] = durations(ends, [(a.only(finished), b) for a, b in zoned])
        lengths[~finished] = lasted_so_far([a for a, _ in zoned], lengths[finished], finished)
        return lengths

    def _unless_unix(self, found: Instants) -> Instants:
        """A count of seconds or finer since 1970 is dated, if it lies in 2001 to 2096."""
        for per_second in (1, 1e3, 1e6, 1e9):
            seconds = found.local / per_second
            if (
                found.kind == COUNTER
                and not found.unit
                and 1e9 <= seconds.min() <= seconds.max() < 4e9
            ):
                if self._zone is None:
                    raise AmbiguousFileError.settled_by(
                        "timezone='UTC'",
                        f"{self._column.table.path}: these are Unix times, which do not say when "
                        "the site's day begins. Say where it is, as in timezone='Europe/London' "
                        "(--timezone), or timezone='UTC'.",
                    )
                return Instants(seconds, np.zeros(len(seconds)), DATED)
        return found

    def counts(self, repeats: Any) -> Floats:
        """Each time stands for so many arrivals."""
        options, period = self._options, seconds_in(self._options.per)
        column = starts_of_slots(self._column, period)
        found = self._instants(column, self._columns.get("dates"))
        found = self._zoned(column, [self._unless_unix(reading) for reading in found])
        if found[0].kind != DATED:
            raise column.error(
                0, "has no date, which counts per period need. Name a column that has"
            )
        if period < DAY and not (found[0].local % DAY).any():
            raise column.error(0, "and the others are dates alone, so `per` must be whole days")
        periods = options.family.periods if isinstance(options.family, Arrivals) else None
        agreed(column, [(reading.local,) for reading in found])
        local = found[0].local.repeat(repeats)
        counts, starts = counts_per(local, period, periods, options.closures, self._notes)
        if not len(counts):
            raise InputError(f"{column.table.path} covers no whole cycle or period.")
        if (local % DAY).any():
            gaps = np.diff(np.sort(found[0].local))
            self._notes.ask("simultaneous", hints.repeats_hint(gaps, False))
        self.pattern = pattern_of_periods(local, starts, round(counts.shape[1] * period / DAY))
        return counts if periods else counts.ravel()
