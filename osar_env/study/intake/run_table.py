"""A user's table of runs, matched to a problem's solutions, outputs and θ."""

import ast
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...core.factors import factor_columns, names_of
from ...core.grids import range_levels
from ...data.columns.column import Column, Notation, listed, to_numbers
from ...data.files.opening import Wanted, open_table
from ...data.files.table import Table, filled, normalised
from ...data.numbers import MISSING, cleaned
from ...env.simulation import LARGEST_OUTPUT
from ...errors import InputError
from ...support.files import unescape_cell
from ...support.labels import identity_of, label_of
from ...support.numeric import Floats
from ..record.accounts import Accounts
from .exchange import key_columns, readings

_OUR_OTHER_COLUMNS = "run", "status", "error", "export", "study", "output"
_NUMBER = re.compile(r"[-+−]?[\d., ']+(e[-+]?\d+)?%?")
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
    cells = ([x.item() if isinstance(x, np.generic) else x for x in row] for row in rows)
    return Table.of(Path("The table"), header, enumerate(cells, 1), "")


def table_of(given: Any, output: str, options: dict[str, Any]) -> Table:
    """`output` is the objective's column, and `options` are a file's."""
    if not isinstance(given, str | os.PathLike):
        return _in_memory(given)
    with suppress(InputError):
        return open_table(Path(given), Wanted("output", **options))
    return open_table(Path(given), Wanted(output, **options))


def _is_blank(cell: Any) -> bool:
    return (isinstance(cell, float) and np.isnan(cell)) or str(cleaned(cell)).lower() in {
        *MISSING,
        "<na>",
    }


def _literal(cell: Any) -> Any:
    """What a cell in brackets spells, such as a dict or a list. Nothing is evaluated."""
    if isinstance(cell, str) and cell.lstrip().startswith(("{", "(", "[")):
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return ast.literal_eval(cell.strip())
    return cell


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
    def __init__(self, table: Table, accounts: Accounts, decimal: str | None) -> None:
        header = [normalised(unescape_cell(name)) for name in table.header]
        self._table, self._problem = table._replace(header=header), accounts.problem
        self._notation, self.used = Notation(decimal), set[int]()
        self.notes: list[str] = []
        self.rows = list(self._rows())
        if not self.rows:
            raise InputError(f"{table.path} holds no runs.")

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        header, unused = self._table.header, []
        for number, row in self._table.rows:
            if filled(row[len(header) :]):
                raise self.error(number, f"{len(row)} cells where {len(header)} are expected")
            cells = [*row, *[""] * (len(header) - len(row))]
            if not filled(cells) or [normalised(x) for x in cells[: len(header)]] == header:
                continue
            is_export = {"export", "status"} <= set(header)
            if is_export and cells[header.index("status")] not in ("used", "earlier"):
                unused.append(number)
            else:
                yield number, cells
        if unused:
            self.notes.append(
                f"left out {len(unused)} run(s) that its study did not use: row {listed(unused)}."
            )

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self._table.path}, row {row}: {cause}.")

    def find(self, *names: str) -> int | None:
        """The column with the first of these names."""
        for name in map(normalised, names):
            if name in self._table.header:
                self.used.add(at := self._table.position_of(name))
                return at
        return None

    def unused(self) -> list[str]:
        names = enumerate(self._table.header)
        return [n for at, n in names if n and at not in self.used and n not in _OUR_OTHER_COLUMNS]

    def numbers(self, at: int) -> Floats:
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
        return values

    def _naming_columns(self) -> dict[int, list[list[Any]]]:
        """By its place, the ways in which each solution may be written in a column."""
        problem, columns = self._problem, {}
        written = {key: name for name, key in key_columns(problem).items()}
        for key, values in factor_columns(problem.solutions).items():
            if isinstance(key, str) and (at := self.find(written.get(key, key), key)) is not None:
                columns[at] = [[value] for value in values]
        if (at := self.find("solution")) is not None:
            columns[at] = list(
                map(list, zip(problem.solutions, names_of(problem.solutions), strict=True))
            )
        if not columns:
            keys = f", or the columns {list(written.values())}" * bool(written)
            raise InputError(f"{self._table.path} needs a column 'solution'{keys}.")
        return columns

    def solutions(self) -> list[int]:
        indices: dict[int, dict[Any, set[int]]] = {}
        for at, spellings in self._naming_columns().items():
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
        header, solutions = self._table.header, self._problem.solutions
        shown = ", ".join(f"{header[at]} {row[at]!r:.60}" for at in by_column)
        verb = "fits several" if set.intersection(*by_column.values()) else "is none"
        cause = f"{shown} {verb} of the problem's solutions, such as {label_of(solutions[0]):.60}"
        ranges = set(map(normalised, range_levels(solutions)))
        if any(header[at] in ranges and not fitting for at, fitting in by_column.items()):
            cause += ". A range holds only some values, so give `grid` a list that has this one"
        return cause

    def outputs(self, columns: dict[str, str]) -> dict[str, Floats]:
        judged, outputs = self._problem.judged_outputs or [""], {}
        for column, name in columns.items():
            at = self.find(column, *["output"] * (name == judged[0]))
            if at is None and name in judged:
                raise InputError(f"{self._table.path} needs a column {column!r}.")
            if at is not None:
                outputs[name] = values = self.numbers(at)
                for n in np.flatnonzero(
                    ~(abs(values) <= LARGEST_OUTPUT) & (np.isinf(values) | (name in judged))
                ):
                    raise self.error(
                        self.rows[n][0], f"its {column} is missing, or not a usable number"
                    )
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
        """(n, P), NaN for a blank. A source with one parameter may give its column its name."""
        space = self._problem.space
        alone = [[s.name] * (len(s.lower) == 1) for s in space.sources for _ in s.lower]
        columns = [
            self.find(name, *own) for name, own in zip(space.parameter_names, alone, strict=True)
        ]
        if set(columns) == {None} and (whole := self.find("theta", "θ")) is not None:
            return self._whole_thetas(whole)
        blank = np.full(len(self.rows), np.nan)
        table = np.array([blank if at is None else self.numbers(at) for at in columns])
        return table.reshape(-1, len(self.rows)).T

    def points(self) -> list[list[float] | None]:
        """Each run's θ, or None."""
        space, table = self._problem.space, self._thetas()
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
        at = self.find("seed")
        cells = [None if at is None else row[at] for _, row in self.rows]
        return [None if _is_blank(x) else normalised(x).removesuffix(".0") for x in cells]
