"""The values that some runs drew from one source, and tools to say what those show of θ."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.numeric import Floats, Ints

_STEP = 1e-5
"""Of a parameter's size, in a central difference."""


class Draws(NamedTuple):
    values: Floats
    """Run after run, as observations are kept."""
    counts: Ints
    """(n,): how many each run drew, which is at least one."""

    def totals(self, by_value: Floats) -> Floats:
        """(n, ...): each run's sum of something that every value has."""
        return np.add.reduceat(by_value, self.counts.cumsum() - self.counts)

    def repeated(self, by_run: Any) -> Any:
        """For every value, what its run has."""
        return by_run.repeat(self.counts, axis=0)

    def excess(self, by_value: Floats, expected: Floats) -> Floats:
        """(n,): those totals, less what a run with this (n,) expectation would have."""
        return np.asarray(self.totals(by_value) - self.counts * expected)


def derivatives(function: Callable[[Floats], Any], theta: Floats, domain: Any) -> Floats:
    """(p, terms, n): of a function's terms in each parameter, at (p, n) values of θ."""
    found = []
    for p, (least, most) in enumerate(domain):
        room = np.minimum(theta[p] - least, most - theta[p])
        step = np.zeros_like(theta)
        step[p] = _STEP * np.minimum(room, 1 + abs(theta[p]))
        terms = zip(function(theta + step), function(theta - step), strict=True)
        found.append([(above - below) / (2 * step[p]) for above, below in terms])
    return np.array(found)
