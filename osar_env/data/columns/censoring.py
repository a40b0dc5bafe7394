"""Which observations ran to their end."""

import numpy as np

from ...errors import InputError
from ...support.numeric import Flags
from ..files.table import normalised
from ..numbers import MISSING, WORDS, cleaned
from .column import Column

MARKED = "+"
"""As `failed`: a censored value is written 500+ or >500."""
_ENDED = {"failed", "failure", "fail", "dead", "died", "event", "broken", "exact", "complete"}
_RUNNING = {"running", "censored", "suspended", "suspension", "alive", "working", "survived"}
_REVERSED = ("cens", "suspen", "running", "alive", "surviv", "working")
NAMES = (*_REVERSED, "fail", "event", "status", "dead", "died")
"""What the name of such a column may hold."""


def unmarked(column: Column) -> tuple[Column, Flags]:
    cells = [
        cell.removesuffix("+").removeprefix(">").strip() if isinstance(cell, str) else cell
        for cell in column.cells
    ]
    failed = np.array([a == b for a, b in zip(cells, column.cells, strict=True)])
    return column._replace(cells=cells), failed


def _key(cell: object) -> str:
    return normalised(cell).removesuffix(".0").removesuffix(",0")


def meanings(cells: set[object]) -> dict[str, bool]:
    """Whether each word or number that is understood means a failure."""
    known = {word: bool(value) for word, value in WORDS.items()} | {"1": True, "0": False}
    if {"s", "c"} & set(map(_key, cells)):  # Then F is for failed, and not for false.
        known = {"f": True, "s": False, "c": False}
    return known | dict.fromkeys(_ENDED, True) | dict.fromkeys(_RUNNING, False)


def failures(column: Column, name: str, mark: str | None) -> Flags:
    """`mark` is what the column holds for a failure, if the user has said."""
    keys = [_key(cell) for cell in column.cells]
    if mark is not None:
        if _key(cleaned(mark)) not in keys:
            raise InputError(f"{column.table.path}: no row has {mark!r} in the column {name!r}.")
        return np.isin(keys, [_key(cleaned(mark))])
    known, how = meanings(set(column.cells)), f"Say which marks a failure, as in failed='{name}=1'"
    for n, key in enumerate(keys):
        if key not in known:
            raise column.error(n, f"{'is missing' if key in MISSING else 'is unclear'}. {how}")
    spelt_out = set(keys) <= _ENDED | _RUNNING | {"s", "c", "f"} and set(keys) != {"f"}
    if any(word in normalised(name) for word in _REVERSED) and not spelt_out:
        raise column.error(0, f"could mean failed or censored in a column of this name. {how}")
    if set(keys) == {"f"}:
        raise column.error(0, f"could mean failed or false. {how}")
    return np.array([known[key] for key in keys])
