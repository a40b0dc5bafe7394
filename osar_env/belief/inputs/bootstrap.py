"""The posterior of a source with no family: the Bayesian bootstrap (Rubin, 1981)."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.source_model import SourceModel
from ...core.space import unit_halton
from ...families import Empirical
from ...families.empirical import Reweighting, drawn_weights
from ...families.labels import label_columns
from ...families.link import Link, clearest_link, worth_of_one
from ...families.sample import Sample
from ...support.numeric import Flags, Floats
from .raw_base import MOMENT_DRAWS, RawPosterior, moments_of, shear_of

_ROWS_AT_ONCE = 4096
"""A bootstrap of more rows makes its draws in parts, to save memory."""


class Support(NamedTuple):
    shown: Any
    """The distinct values, as a simulator gets them."""
    counts: Floats
    summaries: Callable[[Floats], Floats]
    """From weights for those values to θ, without its link."""


@lru_cache(maxsize=4)
def _support(bootstrap: "Bootstrap") -> Support:
    """It takes several times the sample's memory, so only the latest are kept."""
    family = bootstrap.source.family
    assert isinstance(family, Empirical)
    values, counts = family.support(bootstrap.sample.values, bootstrap.linked_column)
    return Support(family.decode(values), counts, family.summariser(values))


class _Shape(NamedTuple):
    """Of p correlated, skewed normals."""

    centre: Floats
    spread: Floats
    root: Floats
    """(p, p): Cholesky's factor of their correlations."""
    bends: Floats
    """Like the first two, (p, 1): the σ of the lognormal that each follows."""


class Bootstrap(RawPosterior):
    """Of a source with no family: a link, and given that, a Dirichlet distribution's weights.

    The runs get real draws. The belief takes their summaries for skewed normals.
    """

    link: Link

    def __init__(self, source: SourceModel, sample: Sample) -> None:
        super().__init__(source, sample)
        column, self.link = clearest_link(sample)
        self.linked_column = column if self.link.chance else 0

    @property
    def support(self) -> Support:
        return _support(self)

    def draw(self, seed: int) -> tuple[Reweighting, Floats]:
        """One distribution, and its θ."""
        shown, counts, summaries = self.support
        link = float(self.link.draws(1, np.random.default_rng([seed, 2]))[0])
        drawn = Reweighting(shown, counts, seed, link)
        return drawn, np.append(summaries(drawn.distribution().probabilities), link)

    @cached_property
    def _draws(self) -> Floats:
        """(p, `MOMENT_DRAWS`): of θ."""
        _, counts, summaries = self.support
        rng = np.random.default_rng(0)
        links = self.link.draws(MOMENT_DRAWS, np.random.default_rng(1))
        parts = np.array_split(links, math.ceil(len(counts) / _ROWS_AT_ONCE))
        drawn = np.hstack([summaries(drawn_weights(counts, part, rng)) for part in parts])
        return np.vstack([drawn, links])

    @property
    def is_doubtful(self) -> Flags:
        return np.asarray(np.ptp(self._draws, axis=1) > 1e-13 * abs(self._draws).max(axis=1))

    @cached_property
    def _shape(self) -> _Shape:
        draws, (_, counts, summaries) = self._draws, self.support
        centre, spread, correlations = moments_of(draws)
        skews = (((draws - centre[:, None]) / spread[:, None]) ** 3).mean(axis=1)
        if not label_columns(self.sample.values).all():
            # The columns' means have these exactly.
            size, plain = self.sample.values[0].size, summaries(counts / counts.sum())
            variance = np.mean(1 / (counts.sum() * worth_of_one(draws[-1]) + 1))
            centre[:size], spread[:size] = plain[:size], plain[size : 2 * size] * variance**0.5
        root = np.linalg.cholesky(correlations + 1e-9 * np.eye(len(centre))).astype(float)
        bends = np.where(np.abs(skews) < 1e-3, 1e-3, skews.clip(-2, 2) / 3.2)
        return _Shape(centre[:, None], spread[:, None], root, bends[:, None])

    def free_quantiles(self, uniforms: Floats) -> Floats:
        from scipy.special import ndtri

        centre, spread, root, bends = self._shape
        normals = root @ ndtri(uniforms.clip(1e-12, 1 - 1e-12))
        skewed = np.expm1(bends * normals - bends**2 / 2) / np.sqrt(np.expm1(bends**2))
        draws = centre + spread * np.sign(bends) * skewed
        # The link may have a spike at 0, which no normal has.
        draws[-1] = np.quantile(self._draws[-1], uniforms[-1], method="nearest")
        return np.asarray(draws)

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats]:
        """Runs that had a slight link stay near, even once the link is taken to be 0."""
        draws = self.free_quantiles(unit_halton(MOMENT_DRAWS, len(self._domains)).T.copy())
        centre, spread, correlations = moments_of(draws)
        if not self.link.chance:
            spread[-1] = self.sample.size**-0.5
        is_sure = ~self.is_doubtful
        correlations[is_sure] = correlations[:, is_sure] = 0.0
        np.fill_diagonal(correlations, 1.0)
        return centre, spread, shear_of(spread, correlations)

    @cached_property
    def mode(self) -> Floats:
        family = self.source.family
        assert isinstance(family, Empirical)
        return np.append(family.rough_fit(self.sample.values)[:-1], self.link.likeliest)
