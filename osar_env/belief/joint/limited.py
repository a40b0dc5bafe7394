"""A constraint's output: how far each solution lies beyond the bound, and draws of its mean.

There are k solutions. All is signed as a loss, so a constraint holds where the margin is below 0.
"""

from typing import NamedTuple

import numpy as np

from ...core.outputs import Limit
from ...support.numeric import TINY, Flags, Floats, Ints
from .assurance import Reach, lasting_shares
from .chances import Rivalry, skewed
from .constants import MOST_DRAWN, TUNED
from .matrices import root_of
from .sampling import drawn_errors, standard_draws
from .surface import Surface
from .unvaried import Unvaried

_CLEAR = 4.0
"""A mean that is this many standard deviations inside a bound clearly meets it."""
_FAR = 40.0
"""In standard deviations. It stands in for infinity."""
_SLIGHT = 0.1
"""A share of the steepest factor's slope."""


def margins_of(surface: Surface, bound: float) -> Rivalry:
    """How far each solution's loss lies beyond a bound. Before any run, all are on it."""
    scaled_bound = surface.scale.scaled(bound) if surface.counts.any() else 0.0
    return Rivalry.of(
        means=surface.levels - scaled_bound,
        simulated=(surface.level_loadings**2).sum(axis=1) + surface.unexplained + TINY,
        slopes=surface.slopes,
        unsure=surface.slope_variances(surface.slope_loadings),
    )


class Limited(NamedTuple):
    """A constraint, and the surface of its output."""

    limit: Limit
    surface: Surface
    margins: Rivalry
    skews: Floats
    """(k,): see `skews_of`."""
    unvaried: Unvaried
    """It overrules the surface where the output has never varied, unless that may be luck."""
    lasting: Floats
    """(k,): with an assurance, the share of a margin's variance that will outlast the budget."""

    @classmethod
    def of(
        cls, limit: Limit, surface: Surface, skews: Floats, unvaried: Unvaried, reach: Reach | None
    ) -> "Limited":
        from scipy.special import ndtri

        bound = limit.sign * limit.bound
        margins = margins_of(surface, bound)
        unvaried = unvaried.less_lucky(bound, margins.means)
        # Where it has never varied, it gets the standard normal margin with its chance of crossing.
        is_unvaried = ~np.isnan(unvaried.values)
        scores = ndtri(unvaried.crossing(bound)) * np.where(unvaried.beyond(bound) > 0, -1, 1)
        margins.means[is_unvaried] = scores[is_unvaried].clip(-_FAR, _FAR)
        margins.simulated[is_unvaried] = margins.deviations[is_unvaried] = 1.0
        margins.by_term[is_unvaried] = margins.unsure[is_unvaried] = 0.0
        lasting = np.zeros(len(skews)) if reach is None else lasting_shares(surface, margins, reach)
        return cls(limit, surface, margins, skews, unvaried, lasting)

    @property
    def bound(self) -> float:
        """As a loss."""
        return self.limit.sign * self.limit.bound

    @property
    def is_clear(self) -> bool:
        """Whether every solution clearly meets it."""
        return bool((self.margins.means <= -_CLEAR * self.margins.deviations).all())

    @property
    def _face_values(self) -> Floats:
        """(k,): the unvaried losses, with those that miss the bound by rounding put on it."""
        return np.where(self.unvaried.beyond(self.bound) == 0, self.bound, self.unvaried.values)

    @property
    def tells_apart(self) -> bool:
        """Whether it might favour some solutions, which it cannot if all meet it alike."""
        all_met_alike = self.unvaried.levels == 1 and not self.limit.violation(self.means()[0, 0])
        return not (self.is_clear or all_met_alike)

    def means(self, z: Floats | None = None) -> Floats:
        """(k, n): the expected outputs at (n, P) values of z, or by default (k, 1) on average."""
        surface = self.surface
        moves = 0.0 if z is None else surface.slopes @ surface.terms.at(z)
        losses = surface.scale.losses(surface.levels[:, None] + moves)
        face_values = self._face_values[:, None]
        return np.asarray(self.limit.sign * np.where(np.isnan(face_values), losses, face_values))

    def drawn_means(self, solutions: Ints, factors: Floats, key: int) -> Floats:
        """(solutions, `DRAWS`): of their mean outputs. Each `key` has errors of its own."""
        surface = self.surface
        errors = drawn_errors(TUNED.freedom, key)[: len(solutions)]
        by_runs = root_of(surface.errors(solutions, factors)) @ errors
        by_theta = surface.slopes[solutions] @ surface.terms.drawn
        margins = self.margins.means[solutions, None]
        moves = skewed(by_runs + by_theta + margins, solutions, self.margins, self.skews) - margins
        losses = surface.scale.losses(moves + surface.levels[solutions, None])
        is_unvaried = ~np.isnan(self.unvaried.values[solutions])
        losses[is_unvaried] = self._unvaried_draws(solutions[is_unvaried], key)
        return np.asarray(self.limit.sign * losses)

    def _unvaried_draws(self, solutions: Ints, key: int) -> Floats:
        """The face value, moved towards the bound by events that the runs have not met.

        It crosses the bound just as often as its margin says.
        """
        from scipy.special import log_ndtr

        bound, unvaried = self.bound, self.unvaried
        values = self._face_values[solutions, None]
        margins = self.margins.means[solutions, None]
        scores = standard_draws(MOST_DRAWN + 1, 1 + key)[: len(solutions)]
        misses = margins + scores > 0
        one_event = (unvaried.jump or abs(bound) or 1.0) / (unvaried.counts[solutions, None] + 2)
        across = bound + np.where(misses, one_event, -one_event)
        draws = np.where(misses == (values > bound), values, across)
        if unvaried.levels:  # It has varied nowhere, so nothing shows that events exist.
            return np.asarray(draws)
        # The rate of unseen events has an exponential tail.
        side = np.sign(bound - values)
        shares = log_ndtr(-side * scores) / np.minimum(log_ndtr(side * margins), -TINY)
        moves = np.minimum(abs(bound - values) * shares, unvaried.jump)
        return np.where(side == 0, draws, values + side * moves)

    def _lies_safer(self, factors: Floats, takers: Ints, givers: Ints) -> Flags:
        """(takers, givers): whether one lies further in every factor that lowers the output."""
        is_run = self.surface.counts > 0
        design = np.column_stack([factors[is_run], np.ones(is_run.sum())])
        slopes = np.linalg.lstsq(design, self.surface.levels[is_run])[0][:-1]
        # Labels have no order, and a factor that hardly matters has no direction.
        has_order = (factors.max(axis=0) <= 1) & (abs(slopes) > _SLIGHT * abs(slopes).max())
        steps = factors[takers, None] - factors[givers]
        return np.asarray(np.where(has_order, steps * slopes <= 0, steps == 0).all(axis=2))

    def with_safer_ones(self, factors: Floats, objective: Floats) -> "Limited":
        """No less sure of a solution that has never had an event than of one that is less safe.

        A fifth clerk is safer than a fourth, however few runs it has had. Its (k,) `objective` must
        be worse too, so that no solution can become the answer on another's evidence.
        """
        scores = self.margins.means / self.margins.deviations
        takers = np.flatnonzero(self.unvaried.beyond(self.bound) <= 0)
        givers = np.flatnonzero((self.surface.counts > 0) & (scores < 0))
        if self.unvaried.levels or not (factors.size and len(takers) and len(givers)):
            return self
        is_worse = objective[takers, None] >= objective[givers]
        is_safer = self._lies_safer(factors, takers, givers) & is_worse
        surest = np.where(is_safer, scores[givers], np.inf).min(axis=1)
        means = self.margins.means.copy()
        means[takers] = np.minimum(means[takers], surest.clip(-_FAR))
        return self._replace(margins=self.margins._replace(means=means))
