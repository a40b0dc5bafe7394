"""`read_observations`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from ..errors import DataWarning, suggests_options
from ..families import Arrivals, Categorical, Family, Records
from ..families.order import PATTERN
from ..families.provenance import with_notes
from ..families.sample import Sample
from ..support.numeric import Floats
from .files.opening import EVERY_CELL, Wanted, open_table
from .notes import Notes
from .options import Options
from .reader import Reader
from .rows import read_rows

PathLike = str | os.PathLike[str]


@overload
def read_observations(
    path: PathLike, column: str | int | None = None, *, failed: str | int, **options: Any
) -> Sample: ...
@overload
def read_observations(
    path: PathLike, column: str | int | None = None, *, failed: None = None, **options: Any
) -> Floats: ...
@overload
def read_observations(path: PathLike, column: Sequence[str | int], **options: Any) -> Any: ...
@suggests_options  # type: ignore[misc]
def read_observations(
    path: PathLike,
    column: Any = None,
    *,
    family: Family | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    clock: str | None = None,
    times: bool | None = None,
    end: str | int | None = None,
    counts: str | int | None = None,
    failed: str | int | None = None,
    per: str | None = None,
    unit: str | None = None,
    where: Mapping[Any, Any] | None = None,
    closures: bool | None = None,
    timezone: str | None = None,
    unfinished: str | None = None,
    assume: str | Sequence[str] = (),
) -> Any:
    """One column of a CSV, TSV, text or xlsx file, as floats. See docs/data.md.

    What can be read in two ways is an `InputError`, and what was skipped is a `DataWarning`.
    Durations such as 0:01:23 become seconds, and yes and no become 1 and 0.

    Args:
        column: Its name, in any letter case; its position from 0; None if it is the only one; or
            "*" for every cell. "date+time" joins two columns. A list of columns gives rows, for
            `Records`, as a structured array.
        family: Refuse values that it cannot produce. A `Categorical` of words gets labels.
            `Records` gets rows, by default from the columns that it names.
        decimal: "." or ",", needed only where the file leaves it open.
        encoding: Of a text file; by default it is detected.
        sheet: Of a workbook, needed only if several have the column.
        clock: "m:ss" or "h:mm": what 1:23 means. "hhmm", "hhmmss" or "number": what 0850 means.
            "serial": the times are a spreadsheet's day numbers.
        times: True if it holds points in time, to get the gaps between them.
        end: The column of the ends, if it holds starts, to get the durations.
        counts: The column that says how often each value occurred.
        failed: The column that is false where a value is censored; "status=2" if 2 marks a
            failure; or "+" if censored values are written 500+. The result is then the pair
            (values, failed), which `Source` and `Study` take as it is.
        per: A period such as "1h" or "1d", if it holds times or dates, to get the count in each.
            With `family=Arrivals(...)` the result has a row for each whole cycle.
        unit: "s", "min", "h" or "d": give lengths of time in this, in place of seconds.
        where: Read only the rows with these values, as in `{"ward": "A"}`. A list allows several,
            "!=A" leaves one out, and the name "#" stands for the row's number.
        closures: Whether long gaps and empty days are closures, or are real. By default those
            that recur by the clock or the calendar are closures, and others are a question.
        timezone: Such as "Europe/London", so that a change of the clocks is allowed for.
        unfinished: For rows with no `end`: "skip", or "censored", which gives a pair as `failed`
            does.
        assume: One or more of the words that a question offers, such as "no-totals".
    """
    options = Options(
        family=family,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        clock=clock,
        times=times,
        end=end,
        counts=counts,
        failed=failed,
        per=per,
        unit=unit,
        where=where,
        closures=closures,
        timezone=timezone,
        unfinished=unfinished,
        assume=assume,
    )
    if isinstance(column, list | tuple) and family is None:
        family = Records(list(map(str, column)))
    if isinstance(family, Records):
        rows, notes = read_rows(
            Path(path), family.columns if column is None else column, family, options
        )
        warn_of(notes, stacklevel=4)
        return with_notes(rows, notes.lines())
    reader, sample = read(path, column, options)
    if reader.log and reader.log.pattern and per is None:
        reader.notes.remark(
            f"{reader.log.pattern}. No distribution of gaps has such a pattern. "
            f"{PATTERN}: `osar fit` gives the line."
        )
    warn_of(reader.notes, stacklevel=4)
    values = sample.values
    if isinstance(reader.family, Categorical) and not reader.family.numeric:
        values = reader.family.decode(values)
    elif isinstance(family, Arrivals) and not values.size % family.periods:
        values = values.reshape(-1, family.periods)
    columns = [] if column == EVERY_CELL else [reader.name]
    reader.notes.origin.append(reader.origin.in_words(len(values), columns))
    values = with_notes(values, reader.notes.lines())
    return Sample(values, sample.failed) if options.gives_pair else values


def read(path: PathLike, column: str | int | None, options: Options) -> tuple[Reader, Sample]:
    options.check(column)
    table = open_table(Path(path), Wanted(column, options.encoding, options.sheet, options.decimal))
    reader = Reader(table, column, options)
    return reader, reader.sample()


def warn_of(notes: Notes, stacklevel: int = 2) -> None:
    for remark in notes.remarks:
        warnings.warn(f"{notes.path}: {remark}", DataWarning, stacklevel=stacklevel)
