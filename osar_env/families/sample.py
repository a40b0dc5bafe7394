"""Observations as they were recorded, for the sources whose totals do not sum them up."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..support.numeric import Flags, Floats

MOST_POINTS = 512


class Sample(NamedTuple):
    """Where `failed` is false the value is censored: the true one is at least as large."""

    values: Floats
    """(n,), or for `Arrivals` and `Records` (n, columns)."""
    failed: Flags

    @classmethod
    def of(cls, values: Floats) -> "Sample":
        return cls(values, np.ones(len(values), dtype=bool))

    @classmethod
    def joined(cls, samples: Iterable["Sample"]) -> "Sample":
        parts = list(samples) or [cls.of(np.empty(0))]
        values, failed = zip(*([part for part in parts if part.size] or parts[:1]), strict=True)
        return cls(np.concatenate(values), np.concatenate(failed))

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def levels(self) -> Floats:
        """One number an observation: itself, or a cycle's total."""
        return self.values if self.values.ndim == 1 else self.values.sum(axis=1)

    @property
    def keys(self) -> Floats:
        """One number an observation, which only equal observations share."""
        if self.values.ndim == 1:
            return self.values
        weights = np.random.default_rng(0).random(self.values.shape[1])
        return np.asarray((np.arcsinh(self.values) * weights).sum(axis=1))

    @property
    def censored(self) -> bool:
        return not self.failed.all()

    def part(self, start: int, count: int | None = None) -> "Sample":
        return Sample(self.values[start:][:count], self.failed[start:][:count])


def value_counts(values: Floats) -> tuple[Floats, Floats]:
    """The distinct values in order, and their counts.

    Beyond `MOST_POINTS`, neighbours are merged into their mean, and least so in the tails.
    """
    points, counts = np.unique(values, return_counts=True)
    if len(points) <= MOST_POINTS:
        return points, counts.astype(float)
    ranks = (counts.cumsum() - counts / 2) / len(values)
    scores = np.log(ranks / (1 - ranks))
    places = ((scores - scores[0]) / (scores[-1] - scores[0]) * (MOST_POINTS - 1)).astype(int)
    groups = np.unique(places, return_inverse=True)[1]
    sizes = np.bincount(groups, counts)
    means = np.bincount(groups, counts * points) / sizes
    return means.round() if (points % 1 == 0).all() else means, sizes.astype(float)


def tick_of(values: Floats) -> float | None:
    """The step that all values were rounded to, if there is one."""
    points = np.unique(values)
    if len(points) < 3:
        return None
    for scale in 10.0 ** np.arange(7):
        scaled = points * scale
        if 0.5 < np.abs(scaled).max() < 1e9 and np.abs(scaled - scaled.round()).max() < 1e-6:
            return float(np.gcd.reduce(scaled.round().astype(np.int64)) / scale)
    return None
