"""The factors of solutions that are numbers, or tuples or dicts of one shape."""

import dataclasses
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..support.labels import identity_of, label_of
from ..support.numeric import Floats


def _parts(solution: Any) -> dict[Any, Any]:
    if dataclasses.is_dataclass(solution):
        return {f.name: getattr(solution, f.name) for f in dataclasses.fields(solution)}
    if isinstance(solution, Mapping):
        return dict(solution)
    if isinstance(solution, tuple | list) or getattr(solution, "ndim", 0) == 1:
        return dict(zip(getattr(solution, "_fields", range(len(solution))), solution, strict=True))
    return {None: solution}


def factor_columns(solutions: Sequence[Any]) -> dict[Any, list[Any]]:
    """By name or position, each part's values. Empty unless all solutions have the same parts."""
    parts = list(map(_parts, solutions))
    if any(own.keys() != parts[0].keys() for own in parts):
        return {}
    return {name: [own[name] for own in parts] for name in parts[0]}


def factors_of(solutions: Sequence[Any]) -> Floats:
    """(k, D). Numbers are ranked and scaled to [0, 1]; other values are numbered 0, 1, 2, ...

    A part that is the same in all solutions is left out, and so is a name that no two share.
    """
    columns = []
    for values in factor_columns(solutions).values():
        is_numeric = all(issubclass(kind, Real) for kind in set(map(type, values)))
        keys = values if is_numeric else list(map(identity_of, values))
        levels, ranks = np.unique(keys, return_inverse=True)
        if len(levels) > 1 and (is_numeric or len(levels) < len(values)):
            columns.append(ranks / (len(levels) - 1 if is_numeric else 1))
    return np.array(columns, dtype=float).reshape(-1, len(solutions)).T.copy()


def names_of(solutions: Sequence[Any]) -> list[str]:
    """For people: "nurses 2, doctors 3" where the parts have names, and otherwise the label."""
    columns = factor_columns(solutions)
    if not columns or not all(isinstance(name, str) for name in columns):
        return list(map(label_of, solutions))
    rows = zip(*columns.values(), strict=True)
    return [
        ", ".join(f"{name} {label_of(x)}" for name, x in zip(columns, row, strict=True))
        for row in rows
    ]
