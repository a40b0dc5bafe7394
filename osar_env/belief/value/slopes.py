"""The value of information of the purchases, in one form for every belief."""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Flags, Floats, Ints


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


def fill(values: Floats, saturations: Floats, available: Flags, amount: float) -> Floats:
    """Spend `amount` so that the slopes end level. `available` is for the first options."""
    usable = np.append(available, np.ones(len(values) - len(available), dtype=bool))
    roots, spending = np.sqrt(np.maximum(values, 0) * usable), np.zeros(len(values))
    if not roots.max() > 0:  # No error is left that the model can see.
        return np.asarray(amount * usable / usable.sum())
    order = (-roots).argsort(kind="stable")
    roots = roots[order] / roots.max()
    rooms = 1 / np.maximum(saturations[order], 1e-9 / (amount + 1))
    # Where the slopes would end if only the first one, two, ... options got anything.
    levels = (roots * rooms).cumsum() / (amount + rooms.cumsum())
    spending[order] = rooms * np.maximum(roots / levels.max() - 1, 0)
    return spending
