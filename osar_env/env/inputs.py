"""What a simulator that draws by name is given. See docs/your-problem.md."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..core.space import ParameterSpace
from ..errors import require_count, require_known
from ..families import Arrivals, Categorical, Family, Records
from ..families.empirical import DiscreteDistribution
from ..support.numeric import Floats
from .ledger import Tables

_FIRST_CHUNK, _LARGEST_CHUNK = 128, 2**14


class Input:
    """One source's draws in one run. The n-th is the same however they are asked for."""

    def __init__(
        self,
        family: Family,
        theta: Floats,
        table: DiscreteDistribution | None,
        stream: Callable[[], np.random.Generator],
    ) -> None:
        self._family, self._theta, self._table, self._stream = family, theta, table, stream
        self._used = 0
        self._drawn = np.empty(0) if table is None else table.values[:0]
        self._singles: list[Any] | None = None

    @property
    def parameters(self) -> dict[str, float]:
        """This run's, by name, for a model that has samplers of its own."""
        return dict(zip(self._family.domain, self._theta.tolist(), strict=True))

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._stream()

    @cached_property
    def _chunks(self) -> Iterator[Any]:
        """Of fixed sizes, so that the draws do not depend on how many are asked for at a time."""
        sizes = (min(_FIRST_CHUNK << n, _LARGEST_CHUNK) for n in chain(range(10), repeat(10)))
        if self._table is not None:
            return self._table.stretches(sizes, self._rng)
        return (self._family.sample(self._theta, size, self._rng) for size in sizes)

    def _refill(self, count: int) -> None:
        parts = [self._drawn[self._used :]]
        while sum(map(len, parts)) < count:
            parts.append(next(self._chunks))
        self._drawn, self._used, self._singles = np.concatenate(parts), 0, None

    @property
    def _has_labels(self) -> bool:
        return self._table is not None and self._table.values.dtype.kind in "OU"

    def _shown(self, values: Any, whole: bool) -> Any:
        if isinstance(self._family, Categorical):
            return self._family.decode(values)
        return values.astype(object if self._has_labels else np.int64 if whole else float)

    def draw(self, size: int | tuple[int, ...] | None = None) -> Any:
        """The next value, or an array of the next ones.

        For `Arrivals` it is the next cycle's times, or a list of the next cycles'. For `Records`
        it is a dict by column, of one row's values or of arrays.
        """
        if isinstance(self._family, Arrivals):
            count = 1 if size is None else require_count("A draw's size", size, least=0)
            cycles = [self._family.times(self._theta, self._rng) for _ in range(count)]
            return cycles[0] if size is None else cycles
        if size is None:
            if self._used == len(self._drawn):
                self._refill(1)
            if isinstance(self._family, Records):
                self._used += 1
                return dict(
                    zip(self._family.columns, self._drawn[self._used - 1].item(), strict=True)
                )
            if self._singles is None:
                table = None if self._has_labels else self._table
                counted = table is not None and not (table.values % 1).any()
                self._singles = self._shown(
                    self._drawn, counted or self._family.whole_numbers
                ).tolist()
            self._used += 1
            return self._singles[self._used - 1]
        shape = size if isinstance(size, tuple) else (size,)
        count = int(np.prod([require_count("A draw's size", side, least=0) for side in shape]))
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
        self, space: ParameterSpace, theta: Floats, tables: Tables, rng: np.random.Generator
    ) -> None:
        self._space, self._theta, self._tables = space, theta.copy(), tables
        self._parent = rng
        self._opened: dict[str, Input] = {}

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
        if name not in self._opened:
            require_known("source", name, self)
            n = list(self).index(name)
            family, theta = self._space.sources[n].family, self._theta[self._space.columns[n]]
            table = self._tables[n].distribution() if n in self._tables else None
            self._opened[name] = Input(family, theta, table, partial(self._stream, name))
        return self._opened[name]

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return (source.name for source in self._space.sources)

    def __len__(self) -> int:
        return len(self._space.sources)
