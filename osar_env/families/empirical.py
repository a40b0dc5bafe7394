"""No family at all: the Bayesian bootstrap."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..support.numeric import Floats
from .base import RawFamily
from .sample import tally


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
        return self.summaries(points, counts / counts.sum())

    def shown_parameters(self, values: Floats) -> list[int]:
        """Those that mean something to a reader."""
        return [0, 1]

    def tally(self, values: Floats) -> tuple[Floats, Floats]:
        """What the runs draw from, and how many observations each stands for."""
        return tally(values)

    def decode(self, values: Floats) -> Any:
        """As a simulator gets them."""
        return values

    def summaries(self, values: Floats, probabilities: Floats) -> Floats:
        """(p, ...) from (..., n) probabilities: the columns' means, their deviations, and others.

        Here those are two L-moments. The deviation answers to the tails, and they to the body.
        """
        mean, below = probabilities @ values, probabilities.cumsum(axis=-1)[..., :-1]
        variance = (probabilities * (values - mean[..., None]) ** 2).sum(axis=-1)
        inside, steps = below * (1 - below), np.diff(values)
        return np.array([mean, np.sqrt(variance), inside @ steps, inside * (2 * below - 1) @ steps])


def drawn_table(values: Floats, counts: Floats, seed: int) -> DiscreteDistribution:
    """One distribution from the posterior."""
    return DiscreteDistribution(values, drawn_weights(counts, 1, np.random.default_rng(seed))[0])


def drawn_weights(counts: Floats, size: int, rng: np.random.Generator) -> Floats:
    """(size, n) draws from the Dirichlet posterior."""
    weights = rng.standard_gamma(counts, (size, len(counts)))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
