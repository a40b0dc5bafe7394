"""The real-world data of one episode, drawn or replayed."""

import numpy as np

from ..core.source import Source
from ..errors import InputError
from ..families.sample import Sample
from ..support.fast.compiling import compiled_exactly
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
            self._extend(source.pooled)

    def _extend(self, sample: Sample) -> None:
        if self._source.model.is_raw:
            self.kept = Sample.joined([self.kept, sample])
        statistics = np.empty((2, sample.size))
        statistics[0], statistics[1] = self._source.model.family.statistics(sample.values)
        self._totals = _continued(self._totals, statistics)

    def _reach(self, bought: int, count: int) -> int:
        """Draw what is missing. Returns the row that holds the first `bought` observations."""
        missing = bought + count + 1 - self._start - len(self._totals)
        if missing > 0:
            self._totals, self._start = self._totals[bought - self._start :], bought
            blocks = [self._source.draw(_BLOCK, self._rng) for _ in range(0, missing, _BLOCK)]
            self._extend(Sample.of(np.concatenate(blocks)))
        return bought - self._start

    def write_next(self, bought: int, count: int, totals: Floats, row: int) -> None:
        """Write in that row the totals of the `count` observations after the first `bought`."""
        first = self._reach(bought, count)
        _write_difference(self._totals, first, first + count, totals, row)


@compiled_exactly
def _write_difference(running: Floats, first: int, last: int, totals: Floats, row: int) -> None:
    for term in range(3):
        totals[row, term] = running[last, term] - running[first, term]


@compiled_exactly
def _continued(totals: Floats, statistics: Floats) -> Floats:
    longer = np.empty((len(totals) + statistics.shape[1], 3))
    for row in range(len(totals)):
        longer[row, 0], longer[row, 1], longer[row, 2] = totals[row]
    count, first, second = totals[-1]
    for n in range(statistics.shape[1]):
        count, first, second = count + 1.0, first + statistics[0, n], second + statistics[1, n]
        row = len(totals) + n
        longer[row, 0], longer[row, 1], longer[row, 2] = count, first, second
    return longer


def next_totals(streams: list[Stream], bought: Ints, counts: Ints) -> Floats:
    """(L, 3) totals of each source's next `counts` observations."""
    totals = np.zeros((len(streams), 3))
    for source, count in enumerate(counts.tolist()):
        if count:
            streams[source].write_next(bought.item(source), count, totals, source)
    return totals
