"""The posteriors that need the observations themselves: see `SourceModel.is_raw`."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ...core.source_model import SourceModel
from ...core.space import ParameterSpace
from ...errors import InputError
from ...families import Arrivals, Categorical, Empirical, NegativeBinomial
from ...families.likelihood import best_fit, rough_fit
from ...families.link import Ordered, follows_of
from ...families.sample import Sample
from ...support.numeric import Floats, Observation
from . import mesh
from .bootstrap import Bootstrap
from .raw_base import RawPosterior
from .scales import to_free

Samples = dict[int, Sample]
"""By the source's index."""

FOLLOWS = 2.0
"""The flag of an observation that came right after the one before, if its source has no family."""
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
