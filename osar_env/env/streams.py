"""The real-world data of one episode, drawn or replayed."""

import numpy as np

from ..core.source import Source
from ..errors import InputError
from ..families.sample import Sample
from ..support.numeric import Floats, Ints

_BLOCK = 1024
_NOTHING = Sample.joined([])


def supply_of(source: Source) -> float:
    """How many observations the environment can get from a source."""
    if source.closed:
        return 0.0
    if source.pooled is not None:
        return float(source.pooled.size)
    if source.truth is not None:
        return np.inf
    if source.in_hand.size:
        return 0.0
    raise InputError(
        f"Source {source.name!r} needs a truth to draw from, a pool to replay or observations in "
        "hand, or closed=True. To collect real data as you go, use a Study."
    )


class Stream:
    """One source's observations as running totals.

    They are drawn in fixed blocks, so the sequence does not depend on how they are bought, and
    looking ahead changes nothing if the step then fails.
    """

    def __init__(self, source: Source, rng: np.random.Generator) -> None:
        self._source, self._rng = source, rng
        self._start = 0
        self._totals = np.zeros((1, 3))
        self.kept = _NOTHING
        """All that was drawn, if the source is raw."""
        if source.pooled is not None:
            self._extend(source.pool_as_bought)

    def _extend(self, sample: Sample) -> None:
        if self._source.model.is_raw:
            self.kept = Sample.joined([self.kept, sample])
        steps = np.ones((3, 1 + sample.size))
        steps[:, 0] = self._totals[-1]
        steps[1, 1:], steps[2, 1:] = self._source.model.family.statistics(sample.values)
        self._totals = np.concatenate([self._totals[:-1], steps.cumsum(axis=1).T])

    def _reach(self, bought: int, count: int) -> int:
        """Draw what is missing. Returns the row that holds the first `bought` observations."""
        missing = bought + count + 1 - self._start - len(self._totals)
        if missing > 0:
            self._totals, self._start = self._totals[bought - self._start :], bought
            blocks = [self._source.draw(_BLOCK, self._rng) for _ in range(0, missing, _BLOCK)]
            self._extend(Sample.of(np.concatenate(blocks)))
        return bought - self._start

    def totals_after(self, bought: int, count: int) -> Floats:
        """(3,): of the `count` observations after the first `bought`."""
        first = self._reach(bought, count)
        return np.asarray(self._totals[first + count] - self._totals[first])


def next_totals(streams: list[Stream], bought: Ints, counts: Ints) -> Floats:
    """(L, 3) totals of each source's next `counts` observations."""
    totals = np.zeros((len(streams), 3))
    for source, count in enumerate(counts.tolist()):
        if count:
            totals[source] = streams[source].totals_after(bought.item(source), count)
    return totals
