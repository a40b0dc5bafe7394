"""How a simulator tells what a run drew: each source's total, and its number of draws.

Each reads the random numbers that the run itself read, and changes nothing.
"""

from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled_helper
from ...support.numeric import Floats
from ..operations.parts import fill_poisson

MOST_TOLD = 10
"""A simulator's own sources come first, and no more of them tell their draws."""


class Drawn(NamedTuple):
    """Each is (`MOST_TOLD`,)."""

    totals: Floats
    counts: Floats


@compiled_helper
def add_exponentials(drawn: Drawn, source: int, theta: Floats, exponentials: Floats) -> None:
    """From a table of standard ones."""
    total = 0.0
    for row in range(exponentials.shape[0]):
        for column in range(exponentials.shape[1]):
            total += exponentials[row, column]
    drawn.totals[source] += theta[source] * total
    drawn.counts[source] += exponentials.size


@compiled_helper
def add_poissons(drawn: Drawn, source: int, theta: Floats, uniforms: Floats) -> None:
    """From a table of their quantile levels."""
    values = np.empty(uniforms.shape[1], dtype=np.int64)
    for row in range(len(uniforms)):
        fill_poisson(theta[source], uniforms[row], values)
        for value in values:
            drawn.totals[source] += value
    drawn.counts[source] += uniforms.size


@compiled_helper
def add_bernoullis(drawn: Drawn, source: int, theta: Floats, uniforms: Floats) -> None:
    """From a table of uniform numbers, of which those below θ give a 1."""
    ones = 0
    for row in range(uniforms.shape[0]):
        for column in range(uniforms.shape[1]):
            if uniforms[row, column] < theta[source]:
                ones += 1
    drawn.totals[source] += ones
    drawn.counts[source] += uniforms.size
