"""The posterior of θ as the posterior design needs it: quick, and with no use for bounds."""

import numpy as np

from ...core.space import ParameterSpace
from ...support.fast.compiling import compiled
from ...support.numeric import Floats
from .mesh import Weighed, follow, free_quantiles
from .raw import Samples, raw_posterior
from .raw_base import RawPosterior
from .scales import confined, to_free

FEWEST_WITHOUT_BOUNDS = 5
"""With fewer observations, a flat prior over an unbounded support may give no posterior."""
_LEAST_SPREAD = 1e-60
"""A posterior on a grid may have none, and squares of sums over it must stay finite."""


class TrackedPosterior:
    """Each source's posterior on a mesh that follows it."""

    def __init__(self, space: ParameterSpace) -> None:
        self._space = space
        self.domains = space.domains
        self._totals: list[list[float] | None] = [None] * len(space.sources)
        self._found: dict[int, Weighed] = {}
        self.raw: dict[int, RawPosterior] = {}
        self.centre, self.spread = np.empty((2, space.dimension))
        """(P,) each: the posterior's mean and standard deviation on the free scale."""

    def update(self, totals: Floats, samples: Samples) -> list[int]:
        """Take in the (L, 3) totals. Returns the sources whose posterior has changed."""
        rows = totals.tolist()
        changed = [n for n, row in enumerate(rows) if row != self._totals[n]]
        for n in changed:
            source, columns = self._space.sources[n], self._space.columns[n]
            if source.is_raw:
                self.raw[n] = raw_posterior(source, samples[n])
                self.centre[columns], self.spread[columns], _ = self.raw[n].moments
            else:
                window = self._found[n].mesh.window if n in self._found else None
                self._found[n] = found = follow(source, tuple(rows[n]), window)
                for p, row in zip(range(columns.start, columns.stop), found.moments, strict=False):
                    self.centre[p], self.spread[p] = row.centre, max(row.spread, 1e-150)
            self._totals[n] = rows[n]
        return changed

    def free_quantiles(self, source: int, uniforms: Floats) -> Floats:
        """Turn (p, n) uniform numbers into (p, n) draws of one source on the free scale."""
        if source in self.raw:
            return self.raw[source].free_quantiles(uniforms)
        mesh, mass, _ = self._found[source]
        return free_quantiles(mass, mesh.centres, mesh.steps, mesh.columns, uniforms)

    def scores(self, thetas: Floats) -> Floats:
        """(n, P) values of θ as z: in posterior standard deviations, with no correlation."""
        free = self._whitened(to_free(thetas, self.domains))
        return np.asarray(((free - self.centre) / self.spread).clip(-100, 100))

    def draw_scores(self, thetas: Floats, drawn: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """(P, n) each: n runs' sums of their draws' deviations, in the unit of z; and the counts.

        The arguments are (n, P), as an observation has them. The change of scale is linear in the
        draws, so that the sums keep their mean of 0.
        """
        least, most = self.domains.T
        free_per_unit = 1 / (thetas - least) + 1 / (most - thetas)
        free_per_unit[:, np.isinf(least) & np.isinf(most)] = 1.0
        counts = counts.copy()
        sums = np.where(counts >= 0, (drawn - thetas) * counts.clip(1) * free_per_unit, 0.0)
        for n, posterior in self.raw.items():
            columns = self._space.columns[n]
            counts[:, columns][:, ~posterior.is_doubtful] = -1.0
            # What was told comes first, and so does not depend on what was not.
            sums[:, columns] = sums[:, columns] @ posterior.moments[2].T
        sums = np.where(counts >= 0, sums / np.maximum(self.spread, _LEAST_SPREAD), 0.0)
        return np.ascontiguousarray(sums.T), np.ascontiguousarray(counts.T)

    def drawn_scores(self, normals: Floats) -> Floats:
        """(n, P) draws of z, from (P, n) standard normal numbers. With few data z is not normal.

        A source that is kept whole is slow to draw from, so its z is taken to be. The z of
        a parameter about which there is no doubt is 0.
        """
        from scipy.special import ndtr

        z = normals.copy()
        for n in self._found:
            own = self._space.columns[n]
            free = self.free_quantiles(n, ndtr(z[own]))
            z[own] = (free - self.centre[own, None]) / self.spread[own, None]
        for n, posterior in self.raw.items():
            z[self._space.columns[n]][~posterior.is_doubtful] = 0.0
        return z.T

    def _whitened(self, free: Floats) -> Floats:
        """(n, P) points, sheared so that no source's parameters are correlated.

        A regression on them can then add up its squared slopes. The other families' parameters
        were chosen to be nearly uncorrelated.
        """
        free = free.copy() if self.raw else free
        for n, posterior in self.raw.items():
            columns, (centre, _, shear) = self._space.columns[n], posterior.moments
            free[:, columns] = centre + (free[:, columns] - centre) @ shear.T
        return free

    def quantiles(self, uniforms: Floats) -> Floats:
        """Turn (n, P) uniform numbers into (n, P) draws of θ."""
        space, rows = self._space, uniforms.T.copy()
        for n, columns in enumerate(space.columns):
            rows[columns] = self.free_quantiles(n, rows[columns])
        draws = _within_support(rows, self.domains, space.lower, space.upper)
        for source, columns in zip(space.sources, space.columns, strict=True):
            if source.grid is not None:
                draws[:, columns] = source.on_grid(draws[:, columns])
        return draws

    def median(self) -> Floats:
        """(P,)."""
        return np.asarray(self.quantiles(np.full((1, self._space.dimension), 0.5))[0])


@compiled
def _within_support(rows: Floats, domains: Floats, lower: Floats, upper: Floats) -> Floats:
    """From (P, n) values on the free scale to (n, P) values of θ."""
    draws = np.empty((rows.shape[1], len(rows)))
    for n in range(len(draws)):
        for p in range(len(rows)):
            value = confined(rows[p, n], domains[p, 0], domains[p, 1])
            draws[n, p] = min(max(value, lower[p]), upper[p])
    return draws
