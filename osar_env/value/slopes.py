"""What the purchases are worth, in one form for every belief."""

from typing import NamedTuple

import numpy as np

from ..numeric import Flags, Floats, Ints, compiled

_PORTIONS = 25


class Slopes(NamedTuple):
    """L + k options: each source, then each solution in its most useful column.

    After spending x on an option, its slope is about `values / (1 + x · saturation)²`.
    """

    values: Floats
    """The fall in `error` per unit of cost."""
    saturations: Floats
    columns: Ints
    """(k,)."""
    error: float
    """About the chance that the leader is not good enough."""


@compiled
def fill(values: Floats, saturations: Floats, available: Flags, amount: float) -> Floats:
    """Give out `amount` in portions, each to the option whose slope is then steepest."""
    usable = np.ones(len(values))
    usable[: len(available)] = available
    slopes = values * usable
    if not slopes.max() > 0:  # No error is left that the model can see.
        return np.asarray(usable * amount / usable.sum())
    spending = np.zeros(len(values))
    for _ in range(_PORTIONS):
        option = np.argmax(slopes)
        spending[option] += amount / _PORTIONS
        slopes[option] = values[option] / (1.0 + spending[option] * saturations[option]) ** 2
    return spending
