"""`read_observations`."""

import os
import warnings
from pathlib import Path
from typing import Any, overload

from ..errors import DataWarning, InputError, require_count, require_known, suggests_options
from ..families import Categorical, Family
from ..families.sample import Sample
from ..support.numeric import Floats
from . import censoring
from .column import Notation
from .numbers import CLOCKS
from .opening import EVERY_CELL, Wanted, open_table
from .reader import Options, Reader

PathLike = str | os.PathLike[str]


@overload
def read_observations(
    path: PathLike, column: str | int | None = None, *, failed: str | int, **options: Any
) -> Sample: ...
@overload
def read_observations(
    path: PathLike, column: str | int | None = None, *, failed: None = None, **options: Any
) -> Floats: ...
@suggests_options  # type: ignore[misc]
def read_observations(
    path: PathLike,
    column: str | int | None = None,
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
) -> Any:
    """One column of a CSV, TSV, text or xlsx file, as floats. See docs/data.md.

    What can be read in two ways is an `InputError`, and what was skipped is a `DataWarning`.
    Durations such as 0:01:23 become seconds, and yes and no become 1 and 0.

    Args:
        column: Its name, in any letter case; its position from 0; None if it is the only one; or
            "*" for every cell.
        family: Refuse values that it cannot produce. A `Categorical` of words gets labels.
        decimal: "." or ",", needed only where the file leaves it open.
        encoding: Of a text file; by default it is detected.
        sheet: Of a workbook, needed only if several have the column.
        clock: "m:ss" or "h:mm": what 1:23 means.
        times: True if it holds points in time, to get the gaps between them.
        end: The column of the ends, if it holds starts, to get the durations.
        counts: The column that says how often each value occurred.
        failed: The column that is false where a value is censored; "status=2" if 2 marks a
            failure; or "+" if censored values are written 500+. The result is then the pair
            (values, failed), which `Source` and `Study` take as it is.
    """
    options = Options(family, Notation(decimal, clock), times, end, counts, failed)
    _check(column, options)
    table = open_table(Path(path), Wanted(column, encoding, sheet, decimal))
    reader = Reader(table, column, options)
    sample = reader.sample()
    for note in filter(None, reader.notes):
        warnings.warn(f"{path}: {note}", DataWarning, stacklevel=3)
    if isinstance(reader.family, Categorical) and not reader.family.numeric:
        return reader.family.decode(sample.values)
    return sample.values if failed is None else sample


def _check(column: str | int | None, options: Options) -> None:
    if options.notation.decimal is not None:
        require_known("decimal mark", options.notation.decimal, [".", ","])
    if options.notation.clock is not None:
        require_known("clock", options.notation.clock, CLOCKS)
    others = {"end": options.end, "counts": options.counts, "failed": options.failed}
    for what, given in {"column": column, **others}.items():
        if given is not None and not isinstance(given, str):
            require_count(f"`{what}` is a column's name or its position, which", given, least=0)
    chosen = [name for name, given in others.items() if given not in (None, censoring.MARKED)]
    if chosen and (options.times or column == EVERY_CELL):
        raise InputError(
            f"`{chosen[0]}` cannot go with {'times' if options.times else 'every cell'}."
        )
    if options.failed is not None and (options.times or isinstance(options.family, Categorical)):
        raise InputError("Neither times nor labels can be censored.")
