"""Numbers of any size, brought into [−1, 1] and written into an observation."""

import math
from typing import Any

from ...support.fast.compiling import compiled_helper
from ...support.fast.functions import log
from ...support.numeric import Action
from .differences import FINEST
from .history import History


@compiled_helper
def signed(value: float) -> float:
    """asinh, which is straight near 0 and a logarithm far out. It reaches 1 at about 200."""
    return math.copysign(log(abs(value) + math.sqrt(value**2 + 1)), value) / 6


@compiled_helper
def log_deviation(variance: float) -> float:
    """−1 at a deviation of a thousandth of the scale, and 1 at a thousand times it."""
    return log(variance + FINEST**2) / 14


@compiled_helper
def place(history: History, solution: int, factor: int) -> float:
    """Along a factor, from −1 to 1. It is 0 for a factor that the problem lacks."""
    if factor >= history.factors.shape[1]:
        return 0.0
    return float(2 * history.factors[solution, factor] - 1)


@compiled_helper
def write_row(features: Action, start: int, row: Any) -> None:
    """`row` is a named tuple of numbers."""
    for offset, value in enumerate(row):
        features[start + offset] = min(max(value, -1.0), 1.0)
