"""No family at all: the observed values and a smooth centre, with random weights."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..support.numeric import TINY, Flags, Floats
from .base import RawFamily, Terms
from .centre import centre_of
from .draws import Draws
from .labels import FIRST_CODE, LARGEST_NUMBER, Spellings, code_of, is_numeral, label_columns
from .link import linked_normals, worth_of_one
from .sample import value_counts

MOST_LISTED = 1000
"""Values in a distribution that is written out. A spreadsheet's cell holds no more."""
LINK = "link"
"""The last entry of θ: see `link.py`."""
_SUMMARIES = "mean", "deviation", "L-scale", "L-skew"


class _Weighted(NamedTuple):
    values: Any
    """In rising order. For `Records` they are rows, as a structured array."""
    probabilities: Floats


class DiscreteDistribution(_Weighted):
    """A distribution, drawn from the posterior of an `Empirical` or `Records` source."""

    link: float = 0.0
    """How each draw goes with the one before. With 0 they are independent."""

    def with_link(self, link: float) -> "DiscreteDistribution":
        linked = DiscreteDistribution(*self)
        linked.link = link
        return linked

    def as_lists(self) -> dict[str, Any]:
        """Rows are given by column."""
        names = self.values.dtype.names
        values = {n: self.values[n].tolist() for n in names} if names else self.values.tolist()
        return {"values": values, "probabilities": self.probabilities.tolist()}

    def sample(self, size: int, rng: np.random.Generator) -> Any:
        """So many successive draws."""
        return next(self.stretches(iter([size]), rng))

    def stretches(self, sizes: Iterator[int], rng: np.random.Generator) -> Iterator[Any]:
        """One sequence of draws, in parts of these sizes."""
        from scipy.special import ndtr

        ends = self.probabilities.cumsum()[:-1]
        last = rng.standard_normal() if self.link else 0.0
        for size in sizes:
            if self.link and size:
                normals = linked_normals(self.link, size, rng, last)
                last, levels = normals[-1], ndtr(normals)
            else:
                levels = rng.random(size)
            yield self.values[ends.searchsorted(levels)]


class Reweighting(NamedTuple):
    """One draw from the posterior. Its weights are made when needed, as they may be very many."""

    values: Any
    counts: Floats
    seed: int
    link: float = 0.0

    def distribution(self) -> DiscreteDistribution:
        rng = np.random.default_rng(self.seed)
        weights = drawn_weights(self.counts, np.array([self.link]), rng)[0]
        return DiscreteDistribution(self.values, weights).with_link(self.link)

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
        return DiscreteDistribution(self.values[kept], hits / MOST_LISTED).with_link(self.link)


@dataclass(frozen=True)
class Empirical(RawFamily):
    """No family, which is the default: measurements, counts or labels, as they were observed.

    Runs draw the observed values, and a few others from a smooth fit, with unknown weights. Where
    successive observations go together, so do the draws. A simulator must draw from it by name.
    Its parameters only summarise a drawn distribution, for the belief to regress on.
    """

    _spellings: Spellings = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys((*_SUMMARIES, LINK), (-np.inf, np.inf))

    def sample(self, theta: Any, size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
        raise InputError("An Empirical source's summaries do not say how to draw from it.")

    def possible(self, values: Floats) -> Flags:
        return (abs(values) <= LARGEST_NUMBER) | np.isin(values, list(self._spellings))

    def statistics(self, values: Floats) -> Terms:
        return super().statistics(np.where(values >= FIRST_CODE, 0.0, values))

    def rough_fit(self, values: Floats) -> Floats:
        """The summaries of the observed values alone, with no link."""
        points, counts = self.observed(values)
        return np.append(self.summariser(points)(counts / counts.sum()), 0.0)

    def shown_parameters(self, values: Floats) -> list[int]:
        """Those that mean something to a reader."""
        return [] if label_columns(values) else [0, 1]

    def observed(self, values: Floats) -> tuple[Floats, Floats]:
        """The distinct observations, and how often each was seen."""
        if not label_columns(values):
            return value_counts(values)
        labels, counts = np.unique(values, return_counts=True)
        return labels, counts.astype(float)

    def support(self, values: Floats, linked_column: int) -> tuple[Floats, Floats]:
        """What the runs draw from, in rising order, and how many observations each stands for."""
        points, counts = self.observed(values)
        if label_columns(values):
            return points, counts
        further, weights = centre_of(values)
        points, places = np.unique(np.append(points, further), return_inverse=True)
        return points, np.bincount(places, np.append(counts, weights)).astype(float)

    def encode(self, table: Any) -> Floats:
        """Of a flat array. NaN for what is missing, and for text among numbers."""
        cells = table.tolist()
        words = Counter(x for x in cells if isinstance(x, str) and x.strip() and not is_numeral(x))
        if 2 * words.total() <= len(cells):
            return np.array([_as_number(cell) for cell in cells])
        # The commonest spelling of a label goes first, and so is the one that is kept.
        codes = {cell: self._label_code(cell) for cell, _ in Counter(cells).most_common()}
        return np.array([codes[cell] for cell in cells])

    def _label_code(self, cell: Any) -> float:
        is_label = isinstance(cell, str) and cell.strip()
        return code_of(cell, "", self._spellings) if is_label else np.nan

    def require_one_kind(self, values: Floats) -> None:
        if label_columns(values) and (values < FIRST_CODE).any():
            label, number = self._spellings[values.max()], values.min()
            raise InputError(
                f"The observations mix labels and numbers, such as {label!r} and {number:g}."
            )

    def decode(self, values: Floats) -> Any:
        """As a simulator gets them."""
        if not label_columns(values):
            return values
        return np.array([self._spellings[code] for code in values.tolist()], dtype=object)

    def deviations(self, draws: Draws, theta: Floats) -> Floats:
        """The draws' influence on the mean and the deviation, or on a label's four waves."""
        if label_columns(draws.values):
            return np.asarray(draws.totals(_waves(draws.values)).T - draws.counts * theta[:-1])
        offsets = draws.values - draws.repeated(theta[0])
        of_variance = draws.excess(offsets**2, theta[1] ** 2)
        return np.array([draws.totals(offsets), of_variance / (2 * theta[1] + TINY)])

    def moments(self, theta: Floats) -> tuple[Any, Any]:
        """The variance is what each draw adds to that of a long sum."""
        return theta[0], theta[1] ** 2 / worth_of_one(theta[-1])

    def summariser(self, values: Floats) -> Callable[[Floats], Floats]:
        """From (..., n) probabilities to θ without its link, as (p − 1, ...).

        For numbers that is the mean, the deviation and two L-moments. The deviation answers to the
        tails, and the L-moments to the body.
        """
        if label_columns(values):
            return partial(_label_summaries, values)
        return partial(_summaries, values)


def _as_number(cell: Any) -> float:
    try:
        return float(cell) if isinstance(cell, Real | str | np.bool_) else np.nan
    except ValueError:
        return np.nan


def _summaries(values: Floats, probabilities: Floats) -> Floats:
    mean, below = probabilities @ values, probabilities.cumsum(axis=-1)[..., :-1]
    variance = (probabilities * (values - mean[..., None]) ** 2).sum(axis=-1)
    inside, steps = below * (1 - below), np.diff(values)
    return np.array([mean, np.sqrt(variance), inside @ steps, inside * (2 * below - 1) @ steps])


def _waves(codes: Floats) -> Floats:
    """(n, 4): sines of the labels' codes. Of up to five labels, their means settle every share."""
    frequencies = 1000.0 ** (1 + np.arange(len(_SUMMARIES)) / 3)
    return np.asarray(np.sin(np.outer(codes / FIRST_CODE, frequencies)))


def _label_summaries(codes: Floats, probabilities: Floats) -> Floats:
    return np.asarray((probabilities @ _waves(codes)).T)


def drawn_weights(counts: Floats, links: Floats, rng: np.random.Generator) -> Floats:
    """(draws, n): from the Dirichlet posterior, in which linked observations count for less."""
    weights = rng.standard_gamma(worth_of_one(links)[:, None] * counts)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
