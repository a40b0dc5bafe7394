"""The space of the input parameter θ: all sources' supports side by side."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import accumulate, groupby

import numpy as np

from ..families import Family
from ..support.numeric import Floats
from .source_model import SourceModel


class ParameterSpace:
    """L sources with P parameters between them. A θ lists them in the order of the sources."""

    def __init__(self, sources: Sequence[SourceModel]) -> None:
        self.sources = tuple(sources)
        self.indices = {source.name: n for n, source in enumerate(sources)}
        self.lower = np.concatenate([[], *(source.lower for source in sources)])
        self.upper = np.concatenate([[], *(source.upper for source in sources)])
        ends = list(accumulate(len(source.lower) for source in sources))
        self.columns = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.continuous = any(source.grid is None for source in sources)
        self.bounded = all(source.bounded for source in sources)
        self.raw = [n for n, source in enumerate(sources) if source.is_raw]
        """The sources whose observations are kept whole."""
        self.dimension = len(self.lower)
        self.owners = np.array(
            [n for n, source in enumerate(sources) for _ in range(len(source.lower))], dtype=int
        )
        """(P,): each parameter's source."""
        self.widths = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)

    @cached_property
    def domains(self) -> Floats:
        """(P, 2): the open interval that each parameter lies in."""
        ends = [pair for source in self.sources for pair in source.family.domain.values()]
        return np.array(ends, dtype=float).reshape(-1, 2)

    @property
    def parameter_names(self) -> list[str]:
        return [f"{s.name} {parameter}" for s in self.sources for parameter in s.family.domain]

    def to_unit(self, points: Floats) -> Floats:
        """Rescale to the unit box, where kernels measure distance."""
        return np.asarray((points - self.lower) / self.widths)

    def grid_size(self, levels: int = 0) -> int:
        """How many points `grid` returns, without building it."""
        return math.prod(
            levels ** len(s.lower) if s.grid is None else len(s.grid) for s in self.sources
        )

    def grid(self, levels: int = 0) -> Floats:
        """The product of the sources' grids, with `levels` values per continuous parameter."""
        factors: list[Floats] = []
        for source in self.sources:
            if source.grid is None:
                factors += list(np.linspace(source.lower, source.upper, levels).T[:, :, None])
            else:
                factors.append(source.grid)
        points, slower, first = np.empty((self.grid_size(levels), self.dimension)), 1, 0
        for factor in factors:
            values, size = factor.shape
            by_value = points.reshape(slower, values, -1, self.dimension)
            by_value[..., first : first + size] = factor[:, None]
            slower, first = slower * values, first + size
        return points

    def halton(self, size: int) -> Floats:
        """Low-discrepancy points of the support."""
        unit = unit_halton(size, self.dimension)
        points: Floats = self.lower + unit * (self.upper - self.lower)
        for source, columns in zip(self.sources, self.columns, strict=True):
            if source.grid is not None:
                chosen = (unit[:, columns.start] * len(source.grid)).astype(int)
                points[:, columns] = source.grid[chosen]
        return points

    def by_family(self, points: Floats) -> Iterator[tuple[Family, slice, Floats]]:
        """Each stretch of g sources with one family, and their (p, g, n) part of (n, P) points."""
        parameters = np.ascontiguousarray(points.T)
        for family, rows, columns, shape in self._stretches:
            yield family, rows, parameters[columns].reshape(*shape, len(points)).swapaxes(0, 1)

    @cached_property
    def _stretches(self) -> list[tuple[Family, slice, slice, tuple[int, int]]]:
        stretches, start = [], 0
        for family, group in groupby(self.sources, lambda source: source.family):
            stop = start + len(list(group))
            columns = slice(self.columns[start].start, self.columns[stop - 1].stop)
            shape = stop - start, len(self.sources[start].lower)
            stretches.append((family, slice(start, stop), columns, shape))
            start = stop
        return stretches

    def coefficients(self, points: Floats) -> Floats:
        """(n, P) points to (L, 3, n) coefficients of each source's (count, Σt₁, Σt₂)."""
        table = np.empty((len(self.sources), 3, len(points)))
        for family, rows, theta in self.by_family(points):
            table[rows, 0], table[rows, 1], table[rows, 2] = family.coefficients(theta)
        return table

    def log_prior(self, points: Floats) -> Floats:
        total = np.zeros(len(points))
        for source, columns in zip(self.sources, self.columns, strict=True):
            if source.log_density is not None or source.grid_log_prior is not None:
                total += source.log_prior(points[:, columns])
        return total

    def expectations(self, points: Floats) -> Floats:
        """(L, 3, n): what one observation adds, on average, to each source's totals."""
        table = np.ones((len(self.sources), 3, len(points)))
        for family, rows, theta in self.by_family(points):
            table[rows, 1], table[rows, 2] = family.expected_statistics(theta)
        return table

    def divergences(self, theta: Floats, points: Floats) -> Floats:
        """(L, n): KL(θ^ℓ ‖ point^ℓ) for each source ℓ."""
        change = self.coefficients(theta[None]) - self.coefficients(points)
        return np.asarray((self.expectations(theta[None]) * change).sum(axis=1).clip(0))


@lru_cache(maxsize=32)
def unit_halton(size: int, dimension: int) -> Floats:
    """A scrambled Halton sequence in the unit box, the same on every call."""
    from scipy.stats import qmc

    if not dimension:
        return np.empty((size, 0))
    return np.ascontiguousarray(qmc.Halton(dimension, rng=0).random(size))
