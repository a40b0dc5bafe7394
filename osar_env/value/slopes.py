"""The value of information of the purchases, in one form for every belief."""

from typing import NamedTuple

import numpy as np

from ..support.compiling import compiled
from ..support.numeric import Flags, Floats, Ints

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
    slopes, spending, n_usable = np.empty(len(values)), np.empty(len(values)), 0
    for option in range(len(values)):
        usable = option >= len(available) or available[option]
        slopes[option], spending[option] = values[option] if usable else -1.0, 0.0
        n_usable += usable
    if not slopes[np.argmax(slopes)] > 0:  # No error is left that the model can see.
        for option in range(len(values)):
            spending[option] = 0.0 if slopes[option] < 0 else amount / n_usable
        return spending
    for _ in range(_PORTIONS):
        option = int(np.argmax(slopes))
        spending[option] += amount / _PORTIONS
        slopes[option] = values[option] / (1.0 + spending[option] * saturations[option]) ** 2
    return spending
