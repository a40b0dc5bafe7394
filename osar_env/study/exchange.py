"""The CSV that an outside simulator fills in. See docs/formats.md."""

import csv
import io
from pathlib import Path

from ..data.column import position_of, read_column
from ..data.numbers import cleaned
from ..data.table import open_table
from ..errors import InputError
from ..files import escape_cell, write_atomically
from .accounts import Batch

FORMAT = "osar-runs-1"


def write_runs(path: Path, study_id: str, names: list[str], batch: Batch) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["run", "solution", *map(escape_cell, names), "seed", "output", "study"])
    for number, solution, theta in batch.runs:
        label = solution if isinstance(solution, int | float) else escape_cell(str(solution))
        stamp = f"{FORMAT}/{study_id}"
        writer.writerow([number, label, *theta.tolist(), batch.seeds[number], "", stamp])
    # The byte-order mark makes Excel read it as UTF-8.
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def read_outputs(path: Path, study_id: str, decimal: str | None) -> tuple[dict[int, float], int]:
    """The outputs by run number, and how many rows have none yet."""
    table = open_table(path, "output")
    rows = list(table.rows)
    if "run" not in table.header:
        raise InputError(f"{path} needs a column 'run' with the number of each run.")
    if "study" in table.header:
        at = position_of(path, table, "study")
        for number, cells in rows:
            if at < len(cells) and cleaned(cells[at]) not in ("", f"{FORMAT}/{study_id}"):
                raise InputError(f"{path}, row {number}: this run belongs to another study.")
    outputs = read_column(path, table._replace(rows=iter(rows)), "output", decimal)
    numbers = read_column(path, table._replace(rows=iter(rows)), "run", decimal)
    run_in_row = dict(zip(numbers.rows, numbers.values.tolist(), strict=True))
    found: dict[int, float] = {}
    for row, value in zip(outputs.rows, outputs.values.tolist(), strict=True):
        run = run_in_row.get(row, -1.0)
        if run < 0 or not run.is_integer():
            raise InputError(f"{path}, row {row}: the output has no run number.")
        if found.setdefault(int(run), value) != value:
            raise InputError(f"{path}, row {row}: run {run:g} has a second, different output.")
    return found, len(outputs.blank_rows)
