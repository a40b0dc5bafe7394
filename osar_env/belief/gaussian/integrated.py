"""The belief that counts both uncertainties: a Gaussian process over the input posterior."""

from typing import NamedTuple

import numpy as np

from ...core.description import Description
from ...support.fast.compiling import compiled
from ...support.numeric import Flags, Floats, Ints, Observation, squared_distances
from ..losses import Losses
from ..preference import integrated_preference
from .evidence import Evidence
from .fit import fit_gaussian_process
from .kernel import AtSites, condition, observe
from .sites import MAX_FIXED_SITES, SiteChooser, Sites
from .warp import Warp

_REFIT_GROWTH = 2.0
"""The hyperparameters are fitted again each time the runs have grown by this factor..."""
_REFIT_SURPRISE = 3.2
"""...and whenever new runs lie this many standard deviations from what was predicted."""


class NewRuns(NamedTuple):
    """The (solution, candidate) pairs with new runs, and those runs' counts and means."""

    cells: Ints
    counts: Floats
    means: Floats


class IntegratedBelief:
    """The posterior of every solution's loss at the sites. It must see every observation."""

    observation: Observation
    """The latest."""
    starting_budget: float
    """What was left after the initial design."""
    sites: Sites
    losses: Floats
    variances: Floats
    """Like `losses`, (k, S)."""
    covariances: Floats
    """(k, A, S) between candidates and sites."""
    run_variances: Floats
    """(k, A)."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.evidence = Evidence(description)
        self.choose_sites = SiteChooser(description)
        self.fit_limit = min(16 + 12 * description.space.dimension, 112)
        self._data_limit = MAX_FIXED_SITES if self.choose_sites.fixed else self.fit_limit + 24
        self._runs_at_fit = self._data_at_fit = 0.0
        self._preference: Floats | None = None
        self._good: Floats | None = None
        self._changed = np.ones(description.n_solutions, dtype=bool)

    def update(self, observation: Observation) -> None:
        if self._runs_at_fit and observation is self.observation:
            return
        if not hasattr(self, "observation"):
            self.starting_budget = float(observation["budget_left"][0])
        surprise = self._take_in(observation) if self._runs_at_fit else 0.0
        self.observation, self._preference, self._good = observation, None, None
        self.sites = self.choose_sites(observation)
        runs, warped = observation["counts"].sum(), self.warp is not None
        # A warp is centred on the MAP, which the data move.
        data = observation["source_totals"][:, 0].sum() if warped else 0.0
        has_grown = (
            runs >= _REFIT_GROWTH * self._runs_at_fit or data > _REFIT_GROWTH * self._data_at_fit
        )
        if refit := bool(has_grown or surprise > _REFIT_SURPRISE):
            self._runs_at_fit, self._data_at_fit = runs, observation["source_totals"][:, 0].sum()
        # With fixed sites and known variances, the rank-one updates above were exact.
        fixed = self.choose_sites.fixed
        if refit or warped or not (fixed and self.description.known_variance):
            self.evidence.update(observation)
            self._condition(refit, self._changed.nonzero()[0] if fixed and not refit else None)

    @property
    def warp(self) -> Warp | None:
        """What `losses` have been put through, if the box has a corner of outliers."""
        return self.evidence.warp

    def _take_in(self, observation: Observation) -> float:
        """Update for new runs at the candidates. Returns the largest surprise."""
        before, sign = self.observation, self.description.sign
        new = new_runs(
            before["counts"],
            before["means"],
            observation["counts"],
            observation["means"],
            self.sites.columns,
        )
        losses = sign * new.means if self.warp is None else self.warp.losses(sign * new.means)
        return observe_all(
            self.at_sites, self.run_variances, new.cells, new.counts, losses, self._changed
        )

    def _condition(self, refit: bool, solutions: Ints | None) -> None:
        sites, k = self.sites, self.description.n_solutions
        candidates, centre = sites.points[: len(sites.columns)], sites.points[sites.mode]
        if refit:
            self.evidence.choose_warp(centre, self.central_column)
        sample = self.evidence.sample(centre, self._data_limit, candidates, sites.columns)
        self.run_variances = sample.run_variances
        if refit:
            self._kernel = fit_gaussian_process(sample, self.fit_limit)
        if not hasattr(self, "losses"):
            self.losses, self.variances = np.empty((2, k, len(sites.points)))
            self.covariances = np.empty((k, len(candidates), len(sites.points)))
            self.at_sites = AtSites(self.losses, self.variances, self.covariances)
        chosen = np.arange(k) if solutions is None else solutions
        condition(chosen, sample, self._kernel, sites.points, self.at_sites)

    def predict(self, thetas: Floats) -> Losses:
        """At (n, P) values of θ."""
        description, sites, k = self.description, self.sites, self.description.n_solutions
        points, cells = description.space.to_unit(thetas), description.unit_points
        if description.continuous:
            cells = np.vstack([cells, sites.points[sites.mode]])
        self.evidence.update(self.observation)
        columns = squared_distances(points, cells).argmin(axis=1)
        sample = self.evidence.sample(sites.points[sites.mode], self._data_limit, points, columns)
        shape = k, len(points)
        found = AtSites(np.empty(shape), np.empty(shape), np.empty((k, 1, len(points))))
        condition(np.arange(k), sample, self._kernel, points, found)
        means, stretch = (found.means, 1.0) if self.warp is None else self.warp.undone(found.means)
        return Losses(means, stretch * found.variances, stretch * sample.run_variances)

    def draw_errors(self, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(k, n): a draw of what `predict`'s means miss. Solutions err independently."""
        deviations = np.sqrt(self.predict(thetas).variances)
        return np.asarray(deviations * rng.standard_normal(deviations.shape))

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best."""
        if self._preference is None:
            self._preference = integrated_preference(
                self.losses, self.variances, self.sites.probabilities, 0.0
            )
        return self._preference

    @property
    def central_losses(self) -> Floats:
        """(k,) at the MAP."""
        return self.losses[:, self.sites.mode].copy()

    @property
    def central_column(self) -> int:
        """The MAP's, among the cells."""
        return int(self.sites.columns[self.sites.mode])

    @property
    def central_probability(self) -> float:
        return float(self.sites.probabilities[self.sites.mode])

    @property
    def tolerance(self) -> float:
        if not self.description.relative_tolerance:
            return self.description.tolerance
        return self.description.tolerance_at(self.losses.min(axis=0) @ self.sites.probabilities)

    def good_enough(self) -> Floats:
        """(k,): each solution's probability of being within the tolerance of the best."""
        if not self.tolerance:
            return self.preference()
        if self._good is None:
            self._good = integrated_preference(
                self.losses, self.variances, self.sites.probabilities, self.tolerance
            )
        return self._good


@compiled
def new_runs(
    old_counts: Floats, old_means: Floats, counts: Floats, means: Floats, columns: Ints
) -> NewRuns:
    size = len(counts) * len(columns)
    cells, added, new_means = np.empty((size, 2), dtype=np.int64), np.empty(size), np.empty(size)
    n = 0
    for i in range(len(counts)):
        for a, b in enumerate(columns):
            if counts[i, b] > old_counts[i, b]:
                cells[n, 0], cells[n, 1], added[n] = i, a, counts[i, b] - old_counts[i, b]
                shift = (means[i, b] - old_means[i, b]) * counts[i, b] / added[n]
                new_means[n] = old_means[i, b] + shift
                n += 1
    return NewRuns(cells[:n], added[:n], new_means[:n])


@compiled
def observe_all(
    posterior: AtSites,
    run_variances: Floats,
    cells: Ints,
    counts: Floats,
    losses: Floats,
    changed: Flags,
) -> float:
    means, variances, covariances = posterior
    surprise, changed[:] = 0.0, False
    for n in range(len(cells)):
        i, a = cells[n, 0], cells[n, 1]
        changed[i], noise = True, run_variances[i, a] / counts[n]
        surprise = max(surprise, abs(losses[n] - means[i, a]) / np.sqrt(variances[i, a] + noise))
        observe(means[i], variances[i], covariances[i], a, losses[n], noise)
    return surprise
