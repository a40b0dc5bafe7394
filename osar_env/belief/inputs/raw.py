"""The posteriors that need the observations themselves: see `SourceModel.is_raw`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.source_model import SourceModel
from ...core.space import ParameterSpace, unit_halton
from ...errors import InputError
from ...families import Arrivals, Categorical, Empirical, NegativeBinomial
from ...families.empirical import Reweighting, drawn_weights
from ...families.labels import label_columns
from ...families.likelihood import best_fit, rough_fit
from ...families.link import Link, Ordered, clearest_link, follows_of, worth_of_one
from ...families.sample import Sample
from ...support.numeric import Flags, Floats, Observation
from . import mesh
from .scales import from_free, to_free

Samples = dict[int, Sample]
"""By the source's index."""

FOLLOWS = 2.0
"""The flag of an observation that came right after the one before, if its source has no family."""
_DRAWS = 512
_ROWS_AT_ONCE = 4096
"""A bootstrap of more rows makes those draws in parts, to save memory."""
_JITTER = 0.02
"""Keeps a whitening finite where parameters determine each other, as probabilities do."""
_PRIOR_ARRIVALS = 0.5
"""In each period: Jeffreys' prior."""


def samples_in(space: ParameterSpace, observation: Observation) -> Samples:
    samples: Samples = {}
    for n in space.raw:
        table = observation[f"observed_{n}"][:, : int(observation["source_totals"][n, 0])]
        sample = Sample(table[0] if len(table) == 2 else table[:-1].T, table[-1] > 0)
        samples[n] = Ordered.with_order(sample, table[-1] == FOLLOWS)
    return samples


def flags_of(sample: Sample) -> Floats:
    """The last row of its table in an observation: 0 where it is censored, and else 1 or more."""
    follows = sample.follows if isinstance(sample, Ordered) else False
    return np.where(follows, FOLLOWS, 1.0) * sample.failed


class RawPosterior(ABC):
    def __init__(self, source: SourceModel, sample: Sample) -> None:
        self.source, self.sample = source, sample
        self._domains = mesh.domains_and_limits(source)[0]

    @abstractmethod
    def free_quantiles(self, uniforms: Floats) -> Floats:
        """Turn (p, n) uniform numbers into (p, n) draws on the free scale."""

    @property
    @abstractmethod
    def mode(self) -> Floats: ...

    def quantiles(self, uniforms: Floats) -> Floats:
        """Turn (n, p) uniform numbers into (n, p) draws."""
        source, free = self.source, self.free_quantiles(np.ascontiguousarray(uniforms.T))
        draws = from_free(np.ascontiguousarray(free.T), self._domains)
        return (
            draws.clip(source.lower, source.upper) if source.grid is None else source.on_grid(draws)
        )

    @property
    def is_doubtful(self) -> Flags:
        """(p,): false for a parameter that every draw gives the same value."""
        return np.ones(len(self._domains), dtype=bool)

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats]:
        """On the free scale: the centre, the spread, and a matrix that undoes the correlations."""
        draws = self.free_quantiles(unit_halton(_DRAWS, len(self._domains)).T.copy())
        centre, spread, correlations = _moments(draws)
        return centre, spread, _shear(spread, correlations)


def _shear(spread: Floats, correlations: Floats) -> Floats:
    root = np.linalg.cholesky((1 - _JITTER) * correlations + _JITTER * np.eye(len(spread)))
    return np.asarray(spread[:, None] * np.linalg.inv(root) / spread)


def _moments(draws: Floats) -> tuple[Floats, Floats, Floats]:
    centre = draws.mean(axis=1)
    spread = np.maximum(draws.std(axis=1), 1e-12 * np.abs(centre).max() + 1e-100)
    scores = (draws - centre[:, None]) / spread[:, None]
    return centre, spread, scores @ scores.T / draws.shape[1]


class _OnMesh(RawPosterior):
    def __init__(self, source: SourceModel, sample: Sample) -> None:
        super().__init__(source, sample)
        self._vague = not source.bounded and source.log_density is None
        exact = sample.values[sample.failed]
        self._counts = isinstance(source.family, NegativeBinomial)
        if self._vague and len(np.unique(exact)) < (1 if self._counts else len(source.lower)):
            raise InputError(
                f"Source {source.name!r} has too few different values that are not censored. "
                "Give it more observations, bounds or a prior."
            )
        start = mesh.first_window(
            source, len(exact), lambda: rough_fit(source.family, sample.values)
        )
        self._found = mesh.settle(source, self._weigh, start)

    def _weigh(self, window: mesh.Window) -> mesh.Weighed:
        blank, theta = mesh.blank_mesh(self.source, window)
        # Along the axes, most of the work is done once for a whole row.
        side = blank.columns
        axes = theta if side == 1 else [theta[0, ::side, None], theta[1, :side]]
        with np.errstate(all="ignore"):
            if self._vague:
                # A flat prior would have no posterior, so this one is flat on the free scale.
                blank.table[3] = 0.0
                # The likelihood stays level as a dispersion falls to 0, or the mean of mere zeros.
                for p in range(int(self.sample.values.any()), 2 * self._counts):
                    blank.table[3] += _vague(theta[p])
            blank.table[3] += self.source.family.log_likelihood_of(self.sample, axes).ravel()
        return mesh.weighed(blank, (0.0, 0.0, 0.0))

    def free_quantiles(self, uniforms: Floats) -> Floats:
        cells, mass, _ = self._found
        return mesh.free_quantiles(mass, cells.centres, cells.steps, cells.columns, uniforms)

    @cached_property
    def mode(self) -> Floats:
        source = self.source
        if source.grid is not None:
            return np.asarray(source.grid[np.diff(self._found.mass, prepend=0).argmax()])
        if self._counts and not self.sample.values.any():  # Mere zeros have no likeliest θ.
            return np.asarray(self.quantiles(np.full((1, 2), 0.5))[0])
        support, prior = (source.lower, source.upper), source.log_density
        if self._vague and self._counts:  # The likeliest dispersion may be 0, below any interval.
            return best_fit(source.family, self.sample, support, lambda _, spread: _vague(spread))
        return best_fit(source.family, self.sample, support, prior)


def _vague(values: Floats) -> Floats:
    """A log density on the free scale, for a prior that is flat near 0 and has a finite mass."""
    return np.asarray(np.log(values) - 2 * np.log1p(values))


def _shares(weights: Floats, uniforms: Floats) -> Floats:
    """From (n, p − 1) uniform numbers to a Dirichlet's (n, p): each takes a part of the rest."""
    from scipy.special import betaincinv

    shares, later = np.ones((len(uniforms), len(weights))), weights[::-1].cumsum()[::-1][1:]
    shares[:, :-1] = betaincinv(weights[:-1], later, uniforms).clip(1e-11, 1 - 1e-11)
    shares[:, 1:] *= np.cumprod(1 - shares[:, :-1], axis=1)
    return shares


class _Dirichlet(RawPosterior):
    def __init__(self, source: SourceModel, sample: Sample) -> None:
        super().__init__(source, sample)
        assert isinstance(source.family, Categorical) and source.concentrations is not None
        self._weights = source.concentrations + source.family.counts(sample.values)

    def quantiles(self, uniforms: Floats) -> Floats:
        return _shares(self._weights, uniforms[:, :-1]).clip(self.source.lower)

    def free_quantiles(self, uniforms: Floats) -> Floats:
        return to_free(self.quantiles(uniforms.T), self._domains).T.copy()

    @cached_property
    def mode(self) -> Floats:
        heights = np.maximum(self._weights - 1, 1e-9)
        return np.asarray((heights / heights.sum()).clip(self.source.lower, self.source.upper))


class _Profile(RawPosterior):
    """Of `Arrivals`: the cycles' totals are negative binomial, and the periods share them out."""

    def __init__(self, source: SourceModel, sample: Sample) -> None:
        super().__init__(source, sample)
        ends = source.lower[-2:], source.upper[-2:]
        counts = replace(source, family=NegativeBinomial(), lower=ends[0], upper=ends[1])
        self._totals = _OnMesh(counts, Sample.of(sample.levels))
        self._weights = sample.values.sum(axis=0) + _PRIOR_ARRIVALS

    def free_quantiles(self, uniforms: Floats) -> Floats:
        total, variation = self._totals.free_quantiles(np.ascontiguousarray(uniforms[:2]))
        return np.vstack([total + np.log(_shares(self._weights, uniforms[2:].T).T), variation])

    @cached_property
    def mode(self) -> Floats:
        total, variation = self._totals.mode
        return np.append(total * self._weights / self._weights.sum(), variation)

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The matrix also turns rates into their total and ever finer waves, as few matter."""
        from scipy.linalg import block_diag, solve_triangular
        from scipy.special import digamma, polygamma

        weights, size = self._weights, len(self._weights)
        (total, variation), deviations, _ = self._totals.moments
        centre = np.append(total + digamma(weights) - digamma(weights.sum()), variation)
        shared = deviations[0] ** 2 - polygamma(1, weights.sum())
        covariance = block_diag(np.diag(polygamma(1, weights)) + shared, deviations[1] ** 2)
        waves = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
        basis = block_diag(waves * weights / weights.sum(), 1.0)
        root = np.linalg.cholesky(basis @ covariance @ basis.T)
        spread = covariance.diagonal() ** 0.5
        return centre, spread, spread[:, None] * solve_triangular(root, basis, lower=True)


class Tallied(NamedTuple):
    shown: Any
    """The distinct values, as a simulator gets them."""
    counts: Floats
    summaries: Callable[[Floats], Floats]
    """From weights for those values to θ, without its link."""


@lru_cache(maxsize=4)
def _tallied(bootstrap: "Bootstrap") -> Tallied:
    """It takes several times the sample's memory, so only the latest are kept."""
    family = bootstrap.source.family
    assert isinstance(family, Empirical)
    values, counts = family.tally(bootstrap.sample.values, bootstrap.linked_column)
    return Tallied(family.decode(values), counts, family.summariser(values))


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
    def tallied(self) -> Tallied:
        return _tallied(self)

    def draw(self, seed: int) -> tuple[Reweighting, Floats]:
        """One distribution, and its θ."""
        shown, counts, summaries = self.tallied
        link = float(self.link.draws(1, np.random.default_rng([seed, 2]))[0])
        drawn = Reweighting(shown, counts, seed, link)
        return drawn, np.append(summaries(drawn.distribution().probabilities), link)

    @cached_property
    def _draws(self) -> Floats:
        """(p, `_DRAWS`): of θ."""
        _, counts, summaries = self.tallied
        rng = np.random.default_rng(0)
        links = self.link.draws(_DRAWS, np.random.default_rng(1))
        parts = np.array_split(links, math.ceil(len(counts) / _ROWS_AT_ONCE))
        drawn = np.hstack([summaries(drawn_weights(counts, part, rng)) for part in parts])
        return np.vstack([drawn, links])

    @property
    def is_doubtful(self) -> Flags:
        return np.asarray(np.ptp(self._draws, axis=1) > 1e-13 * abs(self._draws).max(axis=1))

    @cached_property
    def _shape(self) -> _Shape:
        draws, (_, counts, summaries) = self._draws, self.tallied
        centre, spread, correlations = _moments(draws)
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
        draws = self.free_quantiles(unit_halton(_DRAWS, len(self._domains)).T.copy())
        centre, spread, correlations = _moments(draws)
        if not self.link.chance:
            spread[-1] = self.sample.size**-0.5
        is_sure = ~self.is_doubtful
        correlations[is_sure] = correlations[:, is_sure] = 0.0
        np.fill_diagonal(correlations, 1.0)
        return centre, spread, _shear(spread, correlations)

    @cached_property
    def mode(self) -> Floats:
        family = self.source.family
        assert isinstance(family, Empirical)
        return np.append(family.rough_fit(self.sample.values)[:-1], self.link.likeliest)


def raw_posterior(source: SourceModel, sample: Sample) -> RawPosterior:
    has_link = isinstance(source.family, Empirical)
    follows = follows_of(sample).tobytes() if has_link else b""
    return _cached(source, sample.values.tobytes(), sample.failed.tobytes(), follows)


@lru_cache(maxsize=32)
def _cached(source: SourceModel, values: bytes, failed: bytes, follows: bytes) -> RawPosterior:
    """An environment's ledger, its belief and its agent ask the same."""
    sample = Sample(np.frombuffer(values), np.frombuffer(failed, dtype=bool))
    sample = sample._replace(values=sample.values.reshape(len(failed), *source.row_shape))
    if isinstance(source.family, Arrivals):
        return _Profile(source, sample)
    if isinstance(source.family, Categorical):
        return _Dirichlet(source, sample)
    if isinstance(source.family, Empirical):
        return Bootstrap(source, Ordered.with_order(sample, np.frombuffer(follows, dtype=bool)))
    return _OnMesh(source, sample)
