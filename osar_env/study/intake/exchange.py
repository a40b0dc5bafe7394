"""The CSV that an outside simulator fills in. See docs/formats.md."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.grids import stored_form
from ...core.outputs import DRAWN_COUNT, DRAWN_TOTAL, report_names
from ...core.problem import Problem
from ...data.columns.column import Column, Notation, to_numbers
from ...data.files.opening import Wanted, open_table
from ...data.files.summaries import label_in
from ...data.files.table import Cells, Table, filled, normalised
from ...data.numbers import MISSING, Uncalculated, cleaned, to_number
from ...errors import InputError
from ...families.empirical import DiscreteDistribution
from ...support.files import escape_cell, write_atomically
from ...support.labels import label_of, version_1_key
from ..record.accounts import Accounts

FORMAT, VERSION = "osar-runs", 4
_OWN_COLUMNS = ("run", "solution", "seed", "output", "study", "status", "error")
_FAILURES = re.compile(
    r"[-+]?(inf|infinity|∞)|nan|fail(ed|ure)?|error|crash(ed)?|#(div/0|num|value)!"
)


class Told(NamedTuple):
    outputs: dict[int, Any]
    failures: dict[int, str]
    blanks: int


def as_cell(value: Any) -> Any:
    return value if isinstance(value, Real) else escape_cell(label_of(value))


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    # The byte-order mark makes Excel read it as UTF-8.
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _distinct_columns(keys: Iterable[Any], used: list[str], prefix: str) -> dict[str, Any]:
    """Each key by its column's name, which gets the prefix until no other column has that name."""
    taken, columns = set(map(normalised, used)), {}
    for key in keys:
        name = str(key)
        while normalised(name) in taken:
            name = f"{prefix} {name}"
        taken.add(normalised(name))
        columns[name] = key
    return columns


def key_columns(problem: Problem) -> dict[str, Any]:
    """By the name of its column, each key of the solutions that are dicts."""
    keys = dict.fromkeys(k for s in problem.solutions if isinstance(s, Mapping) for k in s)
    return _distinct_columns(keys, [*_OWN_COLUMNS, *problem.space.parameter_names], "solution")


def output_columns(accounts: Accounts) -> dict[str, str]:
    """By the name of its column, each output's name. That is empty for the one with no name."""
    problem = accounts.problem
    used = [*_OWN_COLUMNS, "export", *problem.space.parameter_names, *key_columns(problem)]
    return _distinct_columns(accounts.output_names(), used, "output") or {"output": ""}


def report_columns(problem: Problem) -> list[str]:
    """Those in which a run may say what it drew."""
    return [name for source in problem.sources for name in report_names(source.name)]


def key_cells(solution: Any, keys: Iterable[Any]) -> list[Any]:
    return [as_cell(solution.get(key, "")) if isinstance(solution, Mapping) else "" for key in keys]


def _distribution_cells(tables: dict[str, DiscreteDistribution]) -> dict[str, str]:
    """By column. `Records` has one for each of its own, so that a spreadsheet can hold them."""
    lists: dict[str, Any] = {}
    for name, table in tables.items():
        values, probabilities = table.as_lists().values()
        by_column = values.items() if isinstance(values, dict) else [("", values)]
        lists |= {" ".join(filter(None, [name, key, "values"])): own for key, own in by_column}
        lists[f"{name} probabilities"] = probabilities
    return {name: json.dumps(values) for name, values in lists.items()}


def write_runs(path: Path, study_id: str, accounts: Accounts) -> None:
    problem, batch, outputs = accounts.problem, accounts.pending(), output_columns(accounts)
    keys, stamp = key_columns(problem), f"{FORMAT}-{VERSION}/{study_id}"
    extras = [*keys, *_distribution_cells(next(iter(batch.distributions.values()), {}))]
    blanks = [*outputs, *(report_columns(problem) if problem.drawn else ())]
    header = ["run", "solution", *problem.space.parameter_names, "seed", *blanks, "study", *extras]
    rows: list[list[Any]] = [list(map(escape_cell, header))]
    for number, solution, theta in batch.runs:
        rows.append(
            [
                *(number, as_cell(solution), *theta.tolist(), batch.seeds[number]),
                *[""] * len(blanks),
                stamp,
                *key_cells(solution, keys.values()),
                *_distribution_cells(batch.distributions.get(number, {})).values(),
            ]
        )
    write_csv(path, rows)


def read_outputs(path: Path, study_id: str, accounts: Accounts, decimal: str | None) -> Told:
    columns, judged = output_columns(accounts), accounts.problem.judged_outputs
    table = open_table(path, Wanted(escape_cell(next(iter(columns)))))
    if "run" not in table.header:
        raise InputError(f"{path} needs a column 'run' with the number of each run.")
    places = {
        name: table.position_of(escape_cell(column))
        for column, name in columns.items()
        if name in (judged or [""]) or normalised(escape_cell(column)) in table.header
    }
    places |= _report_places(table, accounts.problem)
    rows = _run_rows(table, study_id, next(iter(places.values())))
    checker = _Checker(table, accounts)
    values = {name: _column(table, rows, at, decimal) for name, at in places.items()}
    for at in checker.other_columns(places.values()) if judged else ():
        with suppress(InputError):  # A column of notes is no output.
            values.setdefault(table.header[at], _column(table, rows, at, decimal))
    told, blanks = Told({}, {}, 0), 0
    for n, (number, run, row) in enumerate(rows):
        needed = [values[name][n] for name in judged or [""]]
        if all(value is None for value in needed):
            blanks += 1
            continue
        checker.require_as_asked(number, run, row)
        if words := [value for value in needed if isinstance(value, str)]:
            told.failures[run] = f"its output was told as {words[0]!r}."
            continue
        if None in needed:
            raise InputError(
                f"{path}, row {number}: run {run} has no {judged[needed.index(None)]!r}."
            )
        named = {name: own[n] for name, own in values.items() if isinstance(own[n], float)}
        output = named if judged or len(named) > 1 else needed[0]
        if told.outputs.setdefault(run, output) != output:
            raise InputError(f"{path}, row {number}: run {run} has a second, different output.")
    return told._replace(blanks=blanks)


def _report_places(table: Table, problem: Problem) -> dict[str, int]:
    """By name. One that fits no source keeps its own, so that it is refused when it is told."""
    names = {normalised(name): name for name in report_columns(problem)}
    return {
        names.get(cell, cell): table.position_of(cell)
        for cell in table.header
        if cell.startswith((DRAWN_TOTAL, DRAWN_COUNT))
    }


def _column(
    table: Table, rows: list[tuple[int, int, Cells]], at: int, decimal: str | None
) -> list[Any]:
    """For each row a number, the word for a failure, or None."""
    cells = [cleaned(row[at]) for _, _, row in rows]
    found: list[Any] = [c if isinstance(c, str) and _FAILURES.fullmatch(c) else None for c in cells]
    usable = [n for n, cell in enumerate(cells) if not found[n] and cell not in MISSING]
    column = Column(table, [cells[n] for n in usable], [rows[n][0] for n in usable])
    for n, value in zip(usable, to_numbers(column, Notation(decimal))[0].tolist(), strict=True):
        found[n] = value
    return found


def _run_rows(table: Table, study_id: str, output_at: int) -> list[tuple[int, int, Cells]]:
    """Each one's number in the file, its run and its cells."""
    header, found = table.header, list[tuple[int, int, Cells]]()
    run_at = table.position_of("run")
    stamps = ["", *(f"{FORMAT}-{version}/{study_id}" for version in range(1, VERSION + 1))]
    for number, cells in table.rows:
        where, row = f"{table.path}, row {number}", [*cells, *[""] * (len(header) - len(cells))]
        if table.delimiter and filled(row[len(header) :]):
            raise InputError(f"{where}: {len(row)} cells where {len(header)} are expected.")
        runs = [run for run in readings(row[run_at]) if run >= 0 and run.is_integer()]
        if runs:
            if "study" in header and cleaned(row[header.index("study")]) not in stamps:
                raise InputError(f"{where}: this run belongs to another study.")
            found.append((number, int(max(runs)), row))
        elif (
            cleaned(row[output_at]) not in (*MISSING, header[output_at])
            and label_in(row, ()) is None
        ):
            raise InputError(f"{where}: the output has no run number.")
    return found


def readings(cell: Any) -> list[float]:
    """As a number, under either decimal mark."""
    if isinstance(cell := cleaned(cell), str) and cell.isdecimal():
        return [float(cell)]
    found = []
    for mark in ".,":
        with suppress(ValueError, IndexError):
            found.append(to_number(cell, mark)[0])
    return found


class _Checker:
    def __init__(self, table: Table, accounts: Accounts) -> None:
        self._table, self._accounts, problem = table, accounts, accounts.problem
        self._keys = key_columns(problem)
        names = ["solution", *problem.space.parameter_names, *self._keys]
        spellings = [{normalised(name), normalised(escape_cell(name))} for name in names]
        self._columns = [
            (name, next((n for n, cell in enumerate(table.header) if cell in spelt), None))
            for name, spelt in zip(names, spellings, strict=True)
        ]

    def other_columns(self, outputs: Iterable[int]) -> list[int]:
        """Those with a name that the study did not write."""
        known = {*outputs, *(at for _, at in self._columns)}
        names = enumerate(self._table.header)
        return [at for at, name in names if name and name not in _OWN_COLUMNS and at not in known]

    def require_as_asked(self, number: int, run: int, row: Cells) -> None:
        entry = self._accounts.entry(run)
        if entry.solution is None:
            return
        solution = self._accounts.problem.solutions[entry.solution]
        asked, stored = (
            [as_cell(form), *entry.theta, *key_cells(form, self._keys.values())]
            for form in (solution, stored_form(solution))
        )
        for (name, at), value, other in zip(self._columns, asked, stored, strict=True):
            if at is not None and not (_agrees(row[at], value) or _agrees(row[at], other)):
                raise InputError(
                    f"{self._table.path}, row {number}: run {run} was asked for with {name} "
                    f"{value}, and not {row[at]!s:.60}. If only a column was sorted or changed, "
                    "its outputs may belong to other runs."
                )


def _agrees(cell: Any, asked: Any) -> bool:
    """A spreadsheet may have rounded a number, or changed the spelling of text."""
    text = normalised(cell)
    if not text or isinstance(cell, Uncalculated) or text == normalised(asked):
        return True
    if not isinstance(asked, int | float | np.number):
        plain, shown = (version_1_key(x).lstrip("'") for x in (normalised(asked), text))
        return plain == shown or bool({*readings(cell)} & {*readings(plain)}) or " object" in shown
    is_rounded, asked = isinstance(asked, float), float(asked)
    digits = re.search(r"[.,](\d+)%?$", text)
    rounding = 0.5 * 10.0 ** -len(digits[1] if digits else "") * is_rounded
    slack = max(
        5e-3 * abs(asked) * ("e" in text), min(rounding, 0.05 * abs(asked)), 1e-9 * abs(asked)
    )
    return any(abs(value - asked) <= 1.001 * slack for value in readings(cell))
