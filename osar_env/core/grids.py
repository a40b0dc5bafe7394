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


class GridPoint(dict[str, Any]):
    """A solution that knows which of its factors were cut from ranges, so that a report can say."""

    ranges: tuple[str, ...] = ()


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
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"The factor {name!r} is a list or a pair, not {values!r:.60}.")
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
            points = [GridPoint(zip(factors, row, strict=True)) for row in product(*columns)]
            for point in points:
                point.ranges = ranges
            return list(points)
    raise InputError(f"This grid has at least {size:,} solutions, past {MAX_SOLUTIONS:,}.")
