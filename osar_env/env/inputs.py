"""What a simulator that draws by name is given. See docs/your-problem.md."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..core.space import ParameterSpace
from ..errors import require_count, require_known
from ..families import Arrivals, Categorical, Family, Records
from ..families.empirical import Reweighting
from ..support.numeric import Floats
from .ledger import Tables

_FIRST_CHUNK, _LARGEST_CHUNK = 128, 2**14
_FADED_LINK = 0.02
"""The correlation at which a later draw no longer goes with the last one that was used."""


class Chunks:
    """One source's values under one seed and θ. The runs of a block draw them only once."""

    def __init__(self) -> None:
        self._made: list[Any] = []
        self._maker: Iterator[Any] | None = None

    def get(self, number: int, start: Callable[[], Iterator[Any]]) -> Any:
        """`start` is called if none has been made yet."""
        if self._maker is None:
            self._maker = start()
        while len(self._made) <= number:
            self._made.append(next(self._maker))
        return self._made[number]


class Input:
    """One source's draws in one run. The n-th is the same however they are asked for."""

    def __init__(
        self,
        family: Family,
        theta: Floats,
        table: Reweighting | None,
        stream: Callable[[], np.random.Generator],
        chunks: Chunks,
    ) -> None:
        self._family = family
        self._theta = theta
        self._table = table
        self._stream = stream
        self._chunks = chunks
        self._chunks_taken = 0
        self._drawn = np.empty(0) if table is None else table.values[:0]
        self._used = 0
        """Of `_drawn`."""
        self._earlier: list[Any] = []
        """What was used before `_drawn`."""
        self._singles: list[Any] | None = None
        self._samples_itself = False

    @property
    def parameters(self) -> dict[str, float]:
        """This run's, by name, for a model that has samplers of its own."""
        self._samples_itself = True
        return dict(zip(self._family.domain, self._theta.tolist(), strict=True))

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._stream()

    def _new_chunks(self) -> Iterator[Any]:
        """Of fixed sizes, so that the draws do not depend on how many are asked for at a time."""
        sizes = (min(_FIRST_CHUNK << n, _LARGEST_CHUNK) for n in chain(range(10), repeat(10)))
        if self._table is not None:
            return self._table.distribution().stretches(sizes, self._rng)
        return (self._family.sample(self._theta, size, self._rng) for size in sizes)

    def _refill(self, count: int) -> None:
        if self._used:
            self._earlier.append(self._drawn[: self._used])
        parts = [self._drawn[self._used :]]
        while sum(map(len, parts)) < count:
            parts.append(self._chunks.get(self._chunks_taken, self._new_chunks))
            self._chunks_taken += 1
        self._drawn = np.concatenate(parts)
        self._used = 0
        self._singles = None

    def all_drawn(self) -> list[Any] | None:
        """In parts, once the run is over. None if the model may have made draws of its own too."""
        if self._samples_itself:
            return None
        link = 0.0 if self._table is None else abs(self._table.link)
        if link and self._used:
            # A run that stops on what it drew would leave a sum of linked draws off centre.
            self.draw(math.ceil(math.log(_FADED_LINK) / math.log(link)))
        return [*self._earlier, self._drawn[: self._used]] if self._used else self._earlier

    def _cycle(self, family: Arrivals) -> Floats:
        counts = family.sample(self._theta, 1, self._rng)
        self._earlier.append(counts)
        return family.times_of(counts[0], self._rng)

    @property
    def _has_labels(self) -> bool:
        return self._table is not None and self._table.values.dtype.kind in "OU"

    def _shown(self, values: Any, whole: bool) -> Any:
        if isinstance(self._family, Categorical):
            return self._family.decode(values)
        return values.astype(object if self._has_labels else np.int64 if whole else float)

    def _single(self) -> Any:
        if self._used == len(self._drawn):
            self._refill(1)
        self._used += 1
        if isinstance(self._family, Records):
            return dict(zip(self._family.columns, self._drawn[self._used - 1].item(), strict=True))
        if self._singles is None:
            is_whole = self._family.whole_numbers
            if self._table is not None and not self._has_labels:
                is_whole = not (self._table.values % 1).any()
            self._singles = self._shown(self._drawn, is_whole).tolist()
        return self._singles[self._used - 1]

    def draw(self, size: int | tuple[int, ...] | None = None) -> Any:
        """The next value, or an array of the next ones.

        For `Arrivals` it is the next cycle's times, or a list of the next cycles'. For `Records`
        it is a dict by column, of one row's values or of arrays.
        """
        if isinstance(self._family, Arrivals):
            count = 1 if size is None else require_count("A draw's size", size, least=0)
            cycles = [self._cycle(self._family) for _ in range(count)]
            return cycles[0] if size is None else cycles
        if size is None:
            return self._single()
        shape = size if isinstance(size, tuple) else (size,)
        count = math.prod([require_count("A draw's size", side, least=0) for side in shape])
        if self._used + count > len(self._drawn):
            self._refill(count)
        self._used += count
        values = self._drawn[self._used - count : self._used]
        if isinstance(self._family, Records):
            return {name: values[name].reshape(shape).copy() for name in self._family.columns}
        return self._shown(values, self._family.whole_numbers).reshape(shape)


class Inputs(Mapping[str, Input]):
    """The sources by name. Each has a stream of its own, so solutions stay in step."""

    def __init__(
        self,
        space: ParameterSpace,
        theta: Floats,
        tables: Tables,
        rng: np.random.Generator,
        shared: dict[int, Chunks] | None = None,
    ) -> None:
        """Runs with the same θ and the same state of `rng` may be given the same `shared`."""
        self._space = space
        self._theta = theta.copy()
        self._tables = tables
        self._parent = rng
        self._shared = {} if shared is None else shared
        self.opened: dict[int, Input] = {}
        """By the source's index."""

    @cached_property
    def _seed(self) -> int:
        """Taken late, so that a study can tell when a simulator draws nothing."""
        return int(self._parent.integers(2**63))

    def _stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(name.encode()), 1])

    @cached_property
    def rng(self) -> np.random.Generator:
        """For any randomness that is not a source's."""
        return np.random.default_rng(self._seed)

    def __getitem__(self, name: str) -> Input:
        if name not in self:
            require_known("source", name, self)
        n = self._space.indices[name]
        if n not in self.opened:
            self.opened[n] = Input(
                family=self._space.sources[n].family,
                theta=self._theta[self._space.columns[n]],
                table=self._tables.get(n),
                stream=partial(self._stream, name),
                chunks=self._shared.setdefault(n, Chunks()),
            )
        return self.opened[n]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._space.indices

    def __iter__(self) -> Iterator[str]:
        return iter(self._space.indices)

    def __len__(self) -> int:
        return len(self._space.sources)
