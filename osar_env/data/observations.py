"""`read_observations`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from ..errors import DataWarning, suggests_options
from ..families import Arrivals, Categorical, Family, Records
from ..families.sample import Sample
from ..support.numeric import Floats
from .files.opening import Wanted, open_table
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
    closures: bool = True,
    timezone: str | None = None,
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
        closures: False if the site never closes, so that a long gap or an empty day is real.
        timezone: Such as "Europe/London", so that a change of the clocks is allowed for.
    """
    settings = family, decimal, encoding, sheet, clock, times, end, counts, failed
    options = Options(*settings, per, unit, where, closures, timezone)
    if isinstance(column, list | tuple) and family is None:
        family = Records(list(map(str, column)))
    if isinstance(family, Records):
        rows, notes = read_rows(
            Path(path), family.columns if column is None else column, family, options
        )
        warn_of(path, notes, stacklevel=4)
        return rows
    reader, sample = read(path, column, options)
    if reader.log and reader.log.pattern and per is None:
        reader.notes.append(
            f"{reader.log.pattern}. An answer that rests on a distribution of gaps therefore "
            "can be wrong at any confidence. Use the family Arrivals: `osar fit` gives the line."
        )
    warn_of(path, reader.notes, stacklevel=4)
    if isinstance(reader.family, Categorical) and not reader.family.numeric:
        return reader.family.decode(sample.values)
    if isinstance(family, Arrivals) and not sample.values.size % family.periods:
        return sample.values.reshape(-1, family.periods)
    return sample.values if failed is None else sample


def read(path: PathLike, column: str | int | None, options: Options) -> tuple[Reader, Sample]:
    options.check(column)
    table = open_table(Path(path), Wanted(column, options.encoding, options.sheet, options.decimal))
    reader = Reader(table, column, options)
    return reader, reader.sample()


def warn_of(path: PathLike, notes: list[str | None], stacklevel: int = 2) -> None:
    for note in filter(None, dict.fromkeys(notes)):
        warnings.warn(f"{path}: {note}", DataWarning, stacklevel=stacklevel)
