"""How each observation goes with the one before it, and draws that do the same.

The model is ARTA (Cario and Nelson, 1996). Normal numbers z follow

    z[t] = ρ z[t − 1] + √(1 − ρ²) e[t],    e[t] ~ Normal(0, 1),

and the t-th value is the source's quantile at Φ(z[t]). The *link* is ρ. Its prior has a spike at
exactly 0, so that independent data pay next to nothing for it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..support.numeric import TINY, Flags, Floats
from .labels import label_columns
from .sample import Sample

_PRIOR_ODDS, _PRIOR_SPREAD = 0.25, 0.5
"""That a source is linked; and if it is, the standard deviation of artanh ρ."""
_NEGLIGIBLE_CHANCE = 0.15
_FEWEST_PAIRS = 10
_STRONGEST = 0.95
_ONE_WAY = 0.8
"""If this share of the steps rise, or fall, the values were sorted, at least within stretches."""


class Ordered(Sample):
    """A sample that knows where its order breaks."""

    follows: Flags
    """(n,): whether each observation came right after the one before it."""

    @classmethod
    def with_order(cls, sample: Sample, follows: Flags) -> "Ordered":
        ordered = cls(*sample)
        ordered.follows = follows
        return ordered


def was_arranged(values: Floats) -> bool:
    """Whether they were sorted, or come from a frequency table, and so have lost their order."""
    from scipy.special import gammaln

    if len(values) < 2:
        return False
    steps = np.diff(values)
    counts = np.unique(values, return_counts=True)[1]
    changes = np.count_nonzero(steps)
    if changes == len(counts) - 1:  # Equal values all stand together, which may be no chance.
        orders = gammaln(len(values) + 1) - gammaln(counts + 1).sum() - gammaln(len(counts) + 1)
        if orders > np.log(1000):
            return True
    one_way = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(changes >= _FEWEST_PAIRS and one_way > _ONE_WAY * changes + 1)


def follows_of(sample: Sample) -> Flags:
    if isinstance(sample, Ordered):
        return sample.follows
    if not sample.size:
        return np.zeros(0, dtype=bool)
    has_order = not any(map(was_arranged, sample.values.reshape(sample.size, -1).T))
    return (np.arange(sample.size) > 0) & has_order


def in_order(batches: Iterable[Sample]) -> Ordered:
    """Joined. Nothing says that one batch began where the last one ended."""
    parts = list(batches)
    follows = np.concatenate([np.zeros(0, dtype=bool), *map(follows_of, parts)])
    return Ordered.with_order(Sample.joined(parts), follows)


def normal_scores(values: Floats) -> Floats:
    """The mean z behind each value. With many ties their variance is below 1.

    Labels have no order, so they are scored by whether they are the commonest.
    """
    from scipy.special import ndtri

    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if label_columns(values):
        return normal_scores(1.0 * (values == distinct[counts.argmax()]))
    edges = ndtri(np.append(0, counts.cumsum()) / len(values))
    densities = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray((-np.diff(densities) * len(values) / counts)[places])


class Link(NamedTuple):
    """The posterior of ρ. By default it is surely 0."""

    chance: float = 0.0
    """That it is not 0."""
    correlation: float = 0.0
    """Its estimate, if it is not."""
    error: float = 0.0
    """The standard deviation of artanh ρ."""
    score: float = 0.0
    """By how many standard errors the data differ from independent ones."""

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        drawn = np.tanh(np.arctanh(self.correlation) + self.error * rng.standard_normal(size))
        return np.where(rng.random(size) < self.chance, drawn.clip(-_STRONGEST, _STRONGEST), 0.0)

    @property
    def likeliest(self) -> float:
        return self.correlation if self.chance > 0.5 else 0.0


def link_of(values: Floats, follows: Flags) -> Link:
    pairs = int(follows.sum())
    if pairs < _FEWEST_PAIRS or not np.ptp(values):
        return Link()
    scores = normal_scores(values)
    variance = float(np.mean(scores**2))
    # Scores sum to 0, which by itself makes neighbours differ a little.
    products = (scores[1:] * scores[:-1])[follows[1:]] + variance / len(values)
    # White's error, so that two rare values side by side are not taken for a link.
    score = float(products.sum() / np.sqrt(products @ products + TINY))
    # Ties weaken a correlation by the scores' variance, and a short series by about 3 / n.
    correlation = products.mean() / variance**2 * (1 + 3 / len(values))
    correlation = float(np.clip(correlation, -_STRONGEST, _STRONGEST))
    noise = 1 / (pairs * variance**2)
    shrinking = noise / (noise + _PRIOR_SPREAD**2)
    odds = _PRIOR_ODDS * shrinking**0.5 * np.exp(min(score**2 * (1 - shrinking) / 2, 50))
    chance = float(odds / (1 + odds))
    error = float(np.sqrt(min(noise / (1 - correlation**2), _PRIOR_SPREAD**2)))
    return Link(chance if chance > _NEGLIGIBLE_CHANCE else 0.0, correlation, error, score)


def clearest_link(sample: Sample) -> tuple[int, Link]:
    """The column of numbers whose link is clearest, and that link. Labels are drawn with none."""
    columns, follows = sample.values.reshape(sample.size, -1).T, follows_of(sample)
    links = [Link() if label_columns(values) else link_of(values, follows) for values in columns]
    return max(enumerate(links), key=lambda pair: abs(pair[1].score))


def worth_of_one(link: float | Floats) -> Floats:
    """As how many independent observations each linked one counts."""
    return np.asarray(np.minimum((1 - link) / (1 + link), 1.0))


def linked_normals(link: float, size: int, rng: np.random.Generator, last: float) -> Floats:
    """The next values of z, after the `last`."""
    from scipy.signal import lfilter

    fresh = np.sqrt(1 - link**2) * rng.standard_normal(size)
    return np.asarray(lfilter([1.0], [1.0, -link], fresh, zi=[link * last])[0])
