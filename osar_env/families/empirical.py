"""No family at all: the Bayesian bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..support.numeric import Floats
from .base import RawFamily
from .sample import tally

MOST_LISTED = 1000
"""Values in a distribution that is written out. A spreadsheet's cell holds no more."""


class DiscreteDistribution(NamedTuple):
    """A distribution, drawn from the posterior of an `Empirical` or `Records` source."""

    values: Any
    """In rising order. For `Records` they are rows, as a structured array."""
    probabilities: Floats

    def as_lists(self) -> dict[str, Any]:
        """Rows are given by column."""
        names = self.values.dtype.names
        values = {n: self.values[n].tolist() for n in names} if names else self.values.tolist()
        return {"values": values, "probabilities": self.probabilities.tolist()}

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.asarray(
            self.values[self.probabilities.cumsum()[:-1].searchsorted(rng.random(size))]
        )


class Reweighting(NamedTuple):
    """One draw from the posterior. Its weights are made when needed, as they may be very many."""

    values: Any
    counts: Floats
    seed: int

    def distribution(self) -> DiscreteDistribution:
        weights = drawn_weights(self.counts, 1, np.random.default_rng(self.seed))[0]
        return DiscreteDistribution(self.values, weights)

    def listed(self) -> DiscreteDistribution:
        """The distribution or, if it has too many values, a systematic sample of it.

        Each seed has a sample of its own, so the samples' errors average out over the runs.
        """
        if len(self.values) <= MOST_LISTED:
            return self.distribution()
        start = np.random.default_rng([self.seed, 1]).random()
        ends = self.distribution().probabilities.cumsum()[:-1]
        places = ends.searchsorted((start + np.arange(MOST_LISTED)) / MOST_LISTED)
        kept, hits = np.unique(places, return_counts=True)
        return DiscreteDistribution(self.values[kept], hits / MOST_LISTED)


@dataclass(frozen=True)
class Empirical(RawFamily):
    """The observed values, with unknown weights. A simulator must draw from it by name.

    Its parameters only summarise a drawn distribution, for the belief to regress on.
    """

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(("mean", "deviation", "L-scale", "L-skew"), (-np.inf, np.inf))

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        raise InputError("An Empirical source's summaries do not say how to draw from it.")

    def rough_fit(self, values: Floats) -> Floats:
        points, counts = self.tally(values)
        return self.summariser(points)(counts / counts.sum())

    def shown_parameters(self, values: Floats) -> list[int]:
        """Those that mean something to a reader."""
        return [0, 1]

    def tally(self, values: Floats) -> tuple[Floats, Floats]:
        """What the runs draw from, and how many observations each stands for."""
        return tally(values)

    def decode(self, values: Floats) -> Any:
        """As a simulator gets them."""
        return values

    def summariser(self, values: Floats) -> Callable[[Floats], Floats]:
        """From (..., n) probabilities to (p, ...): the columns' means and deviations, and others.

        Here those are two L-moments. The deviation answers to the tails, and they to the body.
        """
        return partial(_summaries, values)


def _summaries(values: Floats, probabilities: Floats) -> Floats:
    mean, below = probabilities @ values, probabilities.cumsum(axis=-1)[..., :-1]
    variance = (probabilities * (values - mean[..., None]) ** 2).sum(axis=-1)
    inside, steps = below * (1 - below), np.diff(values)
    return np.array([mean, np.sqrt(variance), inside @ steps, inside * (2 * below - 1) @ steps])


def drawn_weights(counts: Floats, size: int, rng: np.random.Generator) -> Floats:
    """(size, n) draws from the Dirichlet posterior."""
    weights = rng.standard_gamma(counts, (size, len(counts)))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
