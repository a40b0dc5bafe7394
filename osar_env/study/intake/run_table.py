"""A user's table of runs, matched to a problem's solutions, outputs and θ."""

import ast
import os
import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...core.factors import factor_columns, names_of
from ...core.grids import range_levels, without_residue
from ...data.columns.column import Column, leaving_out, listed, to_numbers
from ...data.columns.data_rows import data_rows
from ...data.columns.selecting import selected
from ...data.columns.totals import ask_about_totals
from ...data.files.opening import Wanted, open_table
from ...data.files.table import Table, filled, normalised
from ...data.notes import Notes
from ...data.numbers import MISSING, cleaned
from ...data.options import Options, note_options
from ...env.simulation import LARGEST_OUTPUT
from ...errors import InputError
from ...families import Empirical
from ...support.files import unescape_cell
from ...support.labels import identity_of, label_of
from ...support.numeric import Floats
from ..record.accounts import Accounts
from .exchange import key_columns, output_columns, readings
from .run_columns import FACTOR, OUTPUT, PARAMETER, SEED, SOLUTION, THETA, Meaning, meanings_in

_OUR_OTHER_COLUMNS = "run", "status", "error", "export", "study", "output"
_NUMBER = re.compile(r"[-+−]?[\d., ']+(e[-+]?\d+)?%?")
_NUMBERS_RUNS = re.compile(r"\W*(run|rep|replica|replicat(e|ion)|trial)[ _.]?(number|no|nr|id)?\W*")
_NUMBERS_STEPS = re.compile(r"\W*((time)?[ _]?steps?|ticks?)\W*")
DIGITS = 9
"""A spreadsheet may have dropped later ones."""


def _in_memory(table: Any) -> Table:
    """Of a DataFrame, a dict of columns or a list of dicts. Its rows are numbered from 1."""
    names = getattr(getattr(table, "dtype", None), "names", None)
    try:
        if names or hasattr(table, "keys"):
            header = list(names or table.keys())
            rows = list(zip(*(table[name] for name in header), strict=True))
        else:
            header = list(dict.fromkeys(name for row in table for name in row))
            rows = [tuple(map(row.get, header)) for row in table]
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            "Earlier runs are a file, a DataFrame, a list of dicts, or a dict of columns of one "
            f"length; not {table!r:.60}."
        ) from None
    cells = (list(map(_as_cell, row)) for row in rows)
    return Table.of(Path("The table"), header, enumerate(cells, 1), "")


def _as_cell(value: Any) -> Any:
    """As a workbook would hold it. NaN and pandas' NA are blanks."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray):
        return value.tolist()
    return None if str(value) in ("nan", "<NA>") else value


def _opened(given: Any, output: str, options: Options) -> Table:
    """`output` is the objective's column."""
    if not isinstance(given, str | os.PathLike):
        return _in_memory(given)
    wanted = Wanted(output, options.encoding, options.sheet, options.decimal)
    with suppress(InputError):
        return open_table(Path(given), wanted._replace(column="output"))
    return open_table(Path(given), wanted)


def _is_blank(cell: Any) -> bool:
    return str(cleaned(cell)) in MISSING


def _literal(cell: Any) -> Any:
    """What a cell in brackets spells, such as a dict or a list. Nothing is evaluated."""
    if isinstance(cell, str) and cell.lstrip().startswith(("{", "(", "[")):
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return ast.literal_eval(cell.strip())
    return cell


def _word(value: Any) -> str:
    return str(cleaned(label_of(value)))


def _keys(value: Any) -> set[Any]:
    """What a cell, or a solution's part, may stand for."""
    if isinstance(value, Real):
        return {f"{float(value):.{DIGITS}g}", normalised(value)}
    text = normalised(unescape_cell(label_of(value)))
    numbers = readings(text) if _NUMBER.fullmatch(text) else []  # "10 h" is not "10 min".
    keys = {"".join(text.split()), *(f"{x:.{DIGITS}g}" for x in numbers)}
    # The order of a dict does not matter, and nor does 2.0 for 2.
    parts = _literal(value)
    return keys | ({identity_of(parts)} if isinstance(parts, Mapping | tuple | list) else set())


class RunTable:
    """Its rows are read as those of observations are: titles, units and summaries are no runs."""

    def __init__(self, given: Any, accounts: Accounts, options: Options) -> None:
        options.check(None)
        self._problem, self._notation = accounts.problem, options.notation
        self._output_columns = output_columns(accounts)
        table = _opened(given, next(iter(self._output_columns)), options)
        table = Table.of(
            table.path, [*map(unescape_cell, table.spellings)], table.rows, table.delimiter
        )
        self.notes = Notes(table.path, options.assume)
        note_options(options, self.notes)
        self._table = self._without_unused(
            selected(table, options.where) if options.where else table
        )
        self._columns = meanings_in(self._table, accounts)
        self._outputs_at = self._find_outputs()
        self._spellings = self._naming_columns()
        self.rows = self._runs()
        """Each one's number in the file, and its cells."""

    def _without_unused(self, table: Table) -> Table:
        """A study's export also lists runs that failed, were pending or were set aside."""
        if not {"export", "status"} <= set(table.header):
            return table
        at, rows = table.position_of("status"), [(n, row) for n, row in table.rows if filled(row)]
        unused = [n for n, row in rows if not {"used", "earlier", "status"} & set(row[at : at + 1])]
        if unused:
            self.notes.remark(
                f"left out {len(unused)} run(s) that its study did not use: row {listed(unused)}."
            )
        left_out = set(unused)
        return table.with_rows((n, row) for n, row in rows if n not in left_out)

    def _find_outputs(self) -> dict[str, int]:
        """By each output's name, the objective first."""
        found = {}
        for column, name in self._output_columns.items():
            if (at := self._columns.get(Meaning(OUTPUT, name))) is not None:
                found[name] = at
            elif name in (self._problem.judged_outputs or [""]):
                raise InputError(f"{self._table.path} needs a column {column!r}.")
        return found

    def _runs(self) -> list[tuple[int, list[Any]]]:
        table, cells = self._table, dict(self._table.rows)
        objective_at = next(iter(self._outputs_at.values()))
        words = {x for own in self._spellings.values() for ways in own for x in map(_word, ways)}
        table = table._replace(rows=iter(cells.items()))
        found = data_rows(table, [objective_at], self._notation, self.notes, own_words=words)
        for number in found.blank_rows:
            # To pass over a run that failed would flatter its solution.
            if any(filled(cells[number][at : at + 1]) for at in self._spellings):
                raise self._unusable(number, next(iter(self._output_columns)))
        if summaries := found.summary_rows:
            self.notes.remark(f"skipped {len(summaries)} summary row(s): {listed(summaries)}.")
        if not found.columns[0].rows:
            raise InputError(f"{table.path} holds no runs.")
        padding = [""] * len(table.header)
        return [(number, [*cells[number], *padding]) for number in found.columns[0].rows]

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self._table.path}, row {row}: {cause}.")

    def _unusable(self, row: int, column: str) -> InputError:
        return InputError(
            f"{self.error(row, f'its {column} is missing, or not a usable number')} "
            + leaving_out(row)
        )

    def _other_columns(self) -> dict[int, str]:
        names = enumerate(self._table.header)
        return {at: name for at, name in names if name and at not in self._columns.values()}

    def unused(self) -> list[str]:
        return [name for name in self._other_columns().values() if name not in _OUR_OTHER_COLUMNS]

    def ask_about_steps(self, runs: Sequence[Hashable]) -> None:
        """Some simulators write a row for each time step. `runs` is what else tells rows apart."""
        others = self._other_columns()
        steps = [at for at, name in others.items() if _NUMBERS_STEPS.fullmatch(name)]
        numbers = [at for at, name in others.items() if _NUMBERS_RUNS.fullmatch(name)]
        question = self._repeated_number(numbers, runs) if numbers else None
        if steps and not numbers and len({str(row[steps[0]]) for _, row in self.rows}) > 1:
            question = f"its rows differ in their {others[steps[0]]!r}"
        if question:
            name = others[steps[0]] if steps else "step"
            last = self.rows[-1][1][steps[0]] if steps else 100
            self.notes.ask(
                "separate-runs",
                f"{question}, so a row may be one step of a run. If so, choose each last row, "
                f"as with where={{{name!r}: {last}}} (--where '{name}={last}').",
            )

    def _repeated_number(self, columns: list[int], runs: Sequence[Hashable]) -> str | None:
        first_rows: dict[Hashable, int] = {}
        for (number, row), run in zip(self.rows, runs, strict=True):
            cells = tuple(normalised(row[at]) for at in columns)
            if any(cells) and (first := first_rows.setdefault((run, cells), number)) != number:
                name = self._table.header[columns[0]]
                return f"rows {first} and {number} both have the {name} {cells[0]:.40}"
        return None

    def numbers(self, at: int, may_hold_totals: bool = False) -> Floats:
        """NaN for a blank."""
        given = [n for n, (_, row) in enumerate(self.rows) if not _is_blank(row[at])]
        cells = [
            cleaned(x if isinstance(x := self.rows[n][1][at], Real | str) else str(x))
            for n in given
        ]
        values = np.full(len(self.rows), np.nan)
        column = Column(self._table, cells, [self.rows[n][0] for n in given])
        try:
            values[given] = to_numbers(column, self._notation)[0]
        except InputError as error:  # Its hints are for observations.
            cause = str(error).partition(" To leave the row out")[0].partition(". For labels")[0]
            raise InputError(
                f"{cause.rstrip('.')} (in the column {self._table.header[at]!r})."
            ) from None
        if may_hold_totals:
            ask_about_totals(column, values[given], self.notes)
        return values

    def _naming_columns(self) -> dict[int, list[list[Any]]]:
        """By its place, the ways in which each solution may be written in a column."""
        problem, columns = self._problem, {}
        for key, values in factor_columns(problem.solutions).items():
            if (at := self._columns.get(Meaning(FACTOR, key))) is not None:
                columns[at] = list(map(list, zip(values, without_residue(values), strict=True)))
        if (at := self._columns.get(SOLUTION)) is not None:
            columns[at] = list(
                map(list, zip(problem.solutions, names_of(problem.solutions), strict=True))
            )
        if not columns:
            keys = f", or the columns {list(key_columns(problem))}" if key_columns(problem) else ""
            raise InputError(f"{self._table.path} needs a column 'solution'{keys}.")
        return columns

    def solutions(self) -> list[int]:
        indices: dict[int, dict[Any, set[int]]] = {}
        for at, spellings in self._spellings.items():
            index = indices[at] = {}
            for i, own in enumerate(spellings):
                for key in set().union(*map(_keys, own)):
                    index.setdefault(key, set()).add(i)
        matched = []
        for number, row in self.rows:
            by_column = {
                at: set().union(*(index.get(key, ()) for key in _keys(row[at])))
                for at, index in indices.items()
            }
            if len(fitting := set.intersection(*by_column.values())) != 1:
                raise self.error(number, self._mismatch(row, by_column))
            matched.append(fitting.pop())
        return matched

    def _mismatch(self, row: list[Any], by_column: dict[int, set[int]]) -> str:
        """Why a row names no one solution, from those that each of its cells fits."""
        header, solutions = self._table.spellings, self._problem.solutions
        shown = ", ".join(f"{header[at]} {row[at]!r:.60}" for at in by_column)
        verb = "fits several" if set.intersection(*by_column.values()) else "is none"
        cause = f"{shown} {verb} of the problem's solutions, such as {label_of(solutions[0]):.60}"
        lacking = [
            column
            for column, key in key_columns(self._problem).items()
            if Meaning(FACTOR, key) not in self._columns
        ]
        if lacking and verb == "fits several":
            cause += f". The table has no column {lacking[0]!r}"
        ranges = set(map(normalised, range_levels(solutions)))
        if any(
            self._table.header[at] in ranges and not fitting for at, fitting in by_column.items()
        ):
            cause += ". A range holds only some values, so give `grid` a list that has this one"
        return cause

    def outputs(self) -> dict[str, Floats]:
        """By name, the objective first."""
        judged, outputs = self._problem.judged_outputs or [""], {}
        for name, at in self._outputs_at.items():
            outputs[name] = values = self.numbers(at, may_hold_totals=name == judged[0])
            is_needed = np.isinf(values) | (name in judged)
            for n in np.flatnonzero(~(abs(values) <= LARGEST_OUTPUT) & is_needed):
                raise self._unusable(self.rows[n][0], self._table.spellings[at])
        return outputs

    def _whole_thetas(self, at: int) -> Floats:
        """(n, P), from a column that holds lists, as a batch's runs do."""
        names = self._problem.space.parameter_names
        cells = [_literal(row[at]) for _, row in self.rows]
        is_list = [isinstance(x, Sequence | np.ndarray) and not isinstance(x, str) for x in cells]
        if len(names) == 1 and not any(is_list):
            return self.numbers(at)[:, None]
        table = np.full((len(cells), len(names)), np.nan)
        for (number, _), theta, cell, is_whole in zip(
            self.rows, table, cells, is_list, strict=True
        ):
            if is_whole and len(cell) == len(names) and all(isinstance(x, Real) for x in cell):
                theta[:] = cell
            elif is_whole or not _is_blank(cell):
                raise self.error(number, f"its θ is {cell!r:.60}, and no list of {names!r:.200}")
        return table

    def _thetas(self) -> Floats:
        """(n, P), NaN for a blank."""
        names = self._problem.space.parameter_names
        columns = [self._columns.get(Meaning(PARAMETER, name)) for name in names]
        if set(columns) == {None} and (whole := self._columns.get(THETA)) is not None:
            return self._whole_thetas(whole)
        blank = np.full(len(self.rows), np.nan)
        table = np.array([blank if at is None else self.numbers(at) for at in columns])
        return table.reshape(-1, len(self.rows)).T

    def points(self) -> list[list[float] | None]:
        """Each run's θ, or None."""
        space, table = self._problem.space, self._thetas()
        for source, columns in zip(space.sources, space.columns, strict=True):
            if isinstance(source.family, Empirical):  # With no link, the draws were independent.
                links = table[:, columns.stop - 1]
                links[np.isnan(links) & ~np.isnan(table[:, columns.start])] = 0.0
        low, high = space.domains.T
        for (number, _), theta in zip(self.rows, table, strict=True):
            for p in np.flatnonzero(~((low < theta) & (theta < high)) & ~np.isnan(theta).all()):
                name = space.parameter_names[p]
                if np.isnan(theta[p]):
                    raise self.error(number, f"it lacks the {name!r}. Give all of θ, or none of it")
                raise self.error(number, f"its {name} cannot be {theta[p]:g}")
        return [None if np.isnan(theta).any() else theta.tolist() for theta in table]

    def seeds(self) -> list[str | None]:
        """As text, since only their equality matters."""
        at = self._columns.get(SEED)
        cells = [None if at is None else row[at] for _, row in self.rows]
        return [None if _is_blank(x) else normalised(x).removesuffix(".0") for x in cells]
