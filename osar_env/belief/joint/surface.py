"""One output's posterior at every solution.

    mean loss of solution i at θ = level[i] + slopes[i] · t(θ),    on a `Scale`

The J *joined* solutions were fitted together, and the others follow from them by kriging
(Rasmussen and Williams, 2006). There are k solutions, F terms in θ, M directions and C kernels.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints
from .earlier import Earlier
from .kernels import kernels
from .scaling import Scale
from .terms import Terms


class Surface(NamedTuple):
    scale: Scale
    counts: Floats
    """(k,): runs, by their weights."""
    levels: Floats
    """(k,): the mean losses, averaged over the posterior of θ."""
    slopes: Floats
    """(k, F)."""
    terms: Terms
    level_loadings: Floats
    """(k, J): a level's error is these times standard normal numbers, plus the next."""
    unexplained: Floats
    """(k,): the variance that no joined solution's runs could remove."""
    slope_loadings: Floats
    """(k, M)."""
    slope_errors: Floats
    """(F, M, M): a term's slopes have the covariance loadings · this · loadings'."""
    noise: Floats
    """(k,): the variance of one run, less what its draws explain."""
    joined: Ints
    """(J,): the most run first."""
    level_variances: Floats
    """(C,): of the levels' kernels."""
    own_level: float
    """The prior variance of the part of a level that is its own."""
    level_precision: Floats
    """(J, J): of the joined levels' prior."""
    earlier: Earlier = Earlier()

    def slope_variances(self, loadings: Floats) -> Floats:
        """(k, F): of the slopes that have these (k, M) loadings."""
        by_term = (loadings @ self.slope_errors * loadings).sum(axis=2)
        return np.asarray(by_term.T.clip(0))

    def errors(self, solutions: Ints, factors: Floats) -> Floats:
        """(s, s): the covariance of s solutions' errors at a typical θ. `factors` is (k, D)."""
        if not len(self.joined):
            return np.eye(len(solutions))
        levels = self.level_loadings[solutions]
        slopes = self.slope_loadings[solutions]
        covariance = levels @ levels.T + slopes @ self.slope_errors.sum(axis=0) @ slopes.T
        if self.unexplained[solutions].any():
            covariance += self._unexplained_covariance(solutions, factors)
        return np.asarray(covariance)

    def _unexplained_covariance(self, solutions: Ints, factors: Floats) -> Floats:
        own = factors[solutions]
        prior = np.tensordot(self.level_variances, kernels(own, own), 1)
        with_joined = np.tensordot(self.level_variances, kernels(own, factors[self.joined]), 1)
        conditional = prior - with_joined @ self.level_precision @ with_joined.T
        # Only its correlations are kept, as a solution's own runs may have shrunk it.
        np.fill_diagonal(conditional, np.maximum(conditional.diagonal(), 0) + self.own_level)
        sizes = np.sqrt(self.unexplained[solutions] / conditional.diagonal())
        return np.asarray(sizes[:, None] * conditional * sizes)

    def allowing_for(self, event_sizes: Floats) -> "Surface":
        """With the error of one more event, of these (k,) sizes, than the runs have met."""
        errors = event_sizes / self.scale.stretch(self.levels) / (self.counts + 2)
        return self._replace(unexplained=self.unexplained + errors**2)

    @property
    def least(self) -> int:
        """The solution with the least level, of those that have been run."""
        return int(np.where(self.counts > 0, self.levels, np.inf).argmin())


def blank_surface(k: int, posterior_z: Floats) -> Surface:
    """Before any run, the solutions are alike and unknown."""
    n_terms = posterior_z.shape[1]
    return Surface(
        scale=Scale(origin=0.0, unit=1.0, top=0.0),
        counts=np.zeros(k),
        levels=np.zeros(k),
        slopes=np.zeros((k, n_terms)),
        terms=Terms.of(np.eye(n_terms, dtype=np.int64), posterior_z),
        level_loadings=np.zeros((k, 0)),
        unexplained=np.ones(k),
        slope_loadings=np.zeros((k, 0)),
        slope_errors=np.zeros((n_terms, 0, 0)),
        noise=np.ones(k),
        joined=np.zeros(0, np.int64),
        level_variances=np.zeros(0),
        own_level=1.0,
        level_precision=np.zeros((0, 0)),
    )
