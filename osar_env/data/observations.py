"""`read_observations`."""

import os
import warnings
from pathlib import Path

import numpy as np

from ..errors import DataWarning, InputError, require_count, require_known
from ..families import Family
from ..numeric import Floats
from .column import read_column
from .table import open_table


def read_observations(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    family: Family | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Floats:
    """One column of a CSV, TSV, text or xlsx file, as floats. Skipped blanks raise a `DataWarning`.

    Durations such as 0:01:23 become seconds, and yes and no become 1 and 0.

    Args:
        column: Its name, in any letter case; its position from 0; or None if it is the only one.
        family: Refuse values that this family cannot produce, naming their row.
        decimal: "." or ",", needed only where the file leaves it open.
        encoding: Of a text file; by default it is detected.
        sheet: Of a workbook, needed only if several have the column.
    """
    path = Path(path)
    if decimal is not None:
        require_known("decimal mark", decimal, [".", ","])
    if column is not None and not isinstance(column, str):
        column = require_count("A column's position", column, least=0)
    found = read_column(path, open_table(path, column, encoding, sheet), column, decimal)
    if not len(found.values):
        raise InputError(f"{path} has no values in the column {column!r}.")
    if family is not None and (impossible := np.flatnonzero(~family.possible(found.values))).size:
        raise InputError(
            f"{path}, row {found.rows[impossible[0]]}: {found.values[impossible[0]]:g} is "
            f"impossible for the {type(family).__name__} family; it must be {family.requirement}."
        )
    for rows, what in ((found.blank_rows, "blank"), (found.summary_rows, "summary")):
        if rows:
            listed = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
            message = f"{path}: skipped {len(rows)} {what} value(s), in row {listed}."
            warnings.warn(message, DataWarning, stacklevel=2)
    return found.values
