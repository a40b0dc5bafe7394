"""`where`: the rows of a table that are to be read."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ..files.table import Cells, Numbered, Table, filled, normalised

ROW_NUMBER, NOT = "#", "!="


def _key(cell: Any) -> Any:
    """Letter case and padding do not matter, and 7 is 7.0."""
    text = normalised(cell).removesuffix(" 00:00:00")
    with suppress(ValueError):
        return float(text) if len(text) < 16 and text[-1:].isdigit() else text
    return text


def _test(
    table: Table, name: str | int, given: Any, seen: set[Any]
) -> Callable[[int, Cells], bool]:
    values = list(given) if isinstance(given, list | tuple | set | frozenset) else [given]
    shunned = {_key(x[len(NOT) :]) for x in values if isinstance(x, str) and x.startswith(NOT)}
    wanted = {_key(x) for x in values if not (isinstance(x, str) and x.startswith(NOT))}
    at = None if name == ROW_NUMBER and name not in table.header else table.position_of(name)

    def passes(number: int, row: Cells) -> bool:
        seen.add(key := _key(number if at is None else row[at] if at < len(row) else ""))
        return key not in shunned and (key in wanted or not wanted)

    return passes


def selected(table: Table, where: Mapping[Any, Any]) -> Table:
    seen: dict[Any, set[Any]] = {name: set() for name in where}
    tests = [_test(table, name, given, seen[name]) for name, given in where.items()]

    def rows() -> Numbered:
        kept = 0
        for number, row in table.rows:
            # Every test sees every row, so that a misspelt value can be told from a rare one.
            if filled(row) and min([test(number, row) for test in tests], default=True):
                kept += 1
                yield number, row
        for name, given in where.items():
            for value in given if isinstance(given, list | tuple | set | frozenset) else [given]:
                if not str(value).startswith(NOT) and _key(value) not in seen[name]:
                    known = ", ".join(
                        sorted(f"{x!s:.30}".removesuffix(".0") for x in seen[name])[:12]
                    )
                    raise InputError(
                        f"{table.path}: no row has {value!r} as its {name}. Some have: {known}."
                    )
        if not kept:
            raise InputError(f"{table.path}: no row meets all of {dict(where)!r}.")

    return table.with_rows(rows())
