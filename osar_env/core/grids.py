"""`grid`: solutions from ranges and lists of factors."""

import math
from collections.abc import Mapping, Sequence, Set
from itertools import product
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError

MAX_SOLUTIONS = 10_000
_MOST_LEVELS = 21
"""Of a range, which is then cut in steps of 5%."""
_RESIDUE = 1e-14


class GridPoint(dict[str, Any]):
    """A solution that knows which of its factors were cut from ranges, so that a report can say."""

    ranges: tuple[str, ...] = ()
    as_cut: dict[str, Any] | None = None
    """Its values with a residue in place of 0, if it has one. Stored studies know it by these."""


def without_residue(values: Sequence[Any]) -> list[Any]:
    """With 0 for a number such as 5.55e-17, which is what arithmetic on the others leaves of 0."""
    largest = max((abs(x) for x in values if isinstance(x, float)), default=0.0)
    others = [abs(x) for x in values if isinstance(x, float) and abs(x) > _RESIDUE * largest]
    # Levels that run through many powers of ten may really be that small.
    is_even = min(others, default=0.0) > largest / MAX_SOLUTIONS
    return [
        0.0 if is_even and isinstance(x, float) and abs(x) <= _RESIDUE * largest else x
        for x in values
    ]


def range_levels(solutions: Sequence[Any]) -> dict[str, list[Any]]:
    """By name, the values that each range has among the solutions that `grid` made."""
    levels: dict[str, set[Any]] = {}
    for solution in solutions:
        for name in solution.ranges if isinstance(solution, GridPoint) else ():
            if isinstance(solution.get(name), Real):
                levels.setdefault(name, set()).add(solution[name])
    return {name: sorted(values) for name, values in levels.items() if len(values) > 1}


def _are_bracketed_numbers(values: Any, size: int) -> bool:
    is_tuple = isinstance(values, tuple) and len(values) == size
    return is_tuple and all(isinstance(x, Real) and not isinstance(x, bool) for x in values)


def _is_range(values: Any) -> bool:
    return _are_bracketed_numbers(values, 2)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, range) and values[MAX_SOLUTIONS:]:  # Its length may overflow.
        raise InputError(f"The factor {name!r} has more values than {MAX_SOLUTIONS:,}.")
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"The factor {name!r} is a list or a pair, not {values!r:.60}.")
    if len(values) > MAX_SOLUTIONS:
        raise InputError(f"The factor {name!r} has {len(values):,} values, past {MAX_SOLUTIONS:,}.")
    if _are_bracketed_numbers(values, 3) and values[0] < values[1] > values[2]:
        raise InputError(
            f"The factor {name!r} is {values}, but a range takes no step. To choose the values, "
            "give a list, or Python's range(low, high + 1, step)."
        )
    # A set's order may differ each time, which a study would take for a change.
    return sorted(values, key=repr) if isinstance(values, Set) else list(values)


def _levels(name: str, low: Any, high: Any, count: int) -> list[Any]:
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range of {name!r} needs low < high, not {(low, high)!r}.")
    levels = np.linspace(low, high, count)
    if isinstance(low, Integral) and isinstance(high, Integral):
        return list(dict.fromkeys(map(round, levels.tolist())))
    return [float(f"{level:.12g}") for level in levels]


def _points(columns: dict[str, list[Any]], ranges: tuple[str, ...]) -> list[dict[str, Any]]:
    exact = [without_residue(x) if name in ranges else x for name, x in columns.items()]
    points: list[dict[str, Any]] = []
    for row, as_cut in zip(product(*exact), product(*columns.values()), strict=True):
        point = GridPoint(zip(columns, row, strict=True))
        point.ranges = ranges
        if row != as_cut:
            point.as_cut = dict(zip(columns, as_cut, strict=True))
        points.append(point)
    return points


def stored_form(solution: Any) -> Any:
    """What a study's file knows a solution by."""
    return (solution.as_cut or solution) if isinstance(solution, GridPoint) else solution


def grid(**factors: Any) -> list[dict[str, Any]]:
    """Every combination of the factors' values, as dicts, for a problem's `solutions`.

    `grid(Q=(500, 1200), staff=[2, 3, 4])` has a range and a list. A pair in round brackets is a
    range, and gets up to 21 evenly spaced values, as many as 10,000 solutions allow. They are
    whole numbers if both ends are written so: (0, 1) is 0 and 1, but (0.0, 1.0) is 21 values.
    """
    if not factors:
        raise InputError("A grid needs factors, as in grid(Q=(500, 1200), staff=[2, 3, 4]).")
    listed = {name: _listed(name, values) for name, values in factors.items()}
    ranges = tuple(name for name, values in factors.items() if _is_range(values))
    for count in range(_MOST_LEVELS, 1, -1):
        columns = [
            _levels(name, values[0], values[1], count) if name in ranges else values
            for name, values in listed.items()
        ]
        if (size := math.prod(map(len, columns))) <= MAX_SOLUTIONS:
            return _points(dict(zip(factors, columns, strict=True)), ranges)
    raise InputError(f"This grid has at least {size:,} solutions, past {MAX_SOLUTIONS:,}.")
