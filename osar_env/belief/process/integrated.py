"""The belief that counts both uncertainties: a Gaussian process over the input posterior."""

import numpy as np

from ...description import Description
from ...numeric import Flags, Floats, Ints, Observation, compiled
from ..preference import integrated_preference
from .evidence import Evidence
from .fit import fit_process
from .kernel import condition, observe
from .sites import MAX_FIXED_SITES, SiteChooser, Sites

REFIT_GROWTH = 2.0
"""The hyperparameters are fitted again each time the runs have grown by this factor..."""
REFIT_SURPRISE = 3.2
"""...and whenever new runs lie this many standard deviations from what was predicted."""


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
        self._description = description
        self._evidence = Evidence(description)
        self._choose_sites = SiteChooser(description)
        self._fit_limit = min(16 + 12 * description.space.dimension, 112)
        self._data_limit = MAX_FIXED_SITES if self._choose_sites.fixed else self._fit_limit + 24
        self._runs_at_fit = 0.0
        self._preference: Floats | None = None
        self._changed = np.ones(description.n_solutions, dtype=bool)

    def update(self, observation: Observation) -> None:
        surprise, runs = 0.0, 0.0
        if not self._runs_at_fit:
            self.starting_budget = float(observation["budget_left"][0])
            runs = observation["counts"].sum()
        elif observation is self.observation:
            return
        else:
            surprise, runs = _take_in(
                self.losses, self.variances, self.covariances, self.run_variances,
                self.sites.columns, self.observation["counts"], self.observation["means"],
                observation["counts"], observation["means"], self._description.sign, self._changed,
            )  # fmt: skip
        self.observation, self._preference = observation, None
        self.sites = self._choose_sites(observation)
        refit = surprise > REFIT_SURPRISE or runs >= REFIT_GROWTH * self._runs_at_fit
        if refit:
            self._runs_at_fit = runs
        # With fixed sites and known variances, the rank-one updates above were exact.
        fixed = self._choose_sites.fixed
        if refit or not (fixed and self._description.known_variance):
            self._evidence.update(observation)
            self._condition(refit, self._changed.nonzero()[0] if fixed and not refit else None)

    def _condition(self, refit: bool, solutions: Ints | None) -> None:
        sites, k = self.sites, self._description.n_solutions
        candidates = sites.points[: len(sites.columns)]
        sample = self._evidence.sample(
            sites.points[sites.mode], self._data_limit, candidates, sites.columns
        )
        self.run_variances = sample.run_variances
        if refit:
            self._length, self._amplitudes = fit_process(sample, self._fit_limit)
        if not hasattr(self, "losses"):
            self.losses, self.variances = np.empty((2, k, len(sites.points)))
            self.covariances = np.empty((k, len(candidates), len(sites.points)))
        condition(
            np.arange(k) if solutions is None else solutions, *sample[:4], self._length,
            self._amplitudes, sites.points, self.losses, self.variances, self.covariances,
        )  # fmt: skip

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best."""
        if self._preference is None:
            self._preference = integrated_preference(
                self.losses, self.variances, self.sites.probabilities
            )
        return self._preference


@compiled
def _take_in(
    losses: Floats, variances: Floats, covariances: Floats, run_variances: Floats, columns: Ints,
    old_counts: Floats, old_means: Floats, counts: Floats, means: Floats, sign: float,
    changed: Flags,
) -> tuple[float, float]:  # fmt: skip
    """Update for new runs at the candidates. Returns the largest surprise and all runs' count."""
    surprise = 0.0
    for i in range(len(losses)):
        changed[i] = False
        for a, b in enumerate(columns):
            added = counts[i, b] - old_counts[i, b]
            if added > 0:
                changed[i] = True
                mean = old_means[i, b] + (means[i, b] - old_means[i, b]) * counts[i, b] / added
                noise = run_variances[i, a] / added
                miss = abs(sign * mean - losses[i, a]) / np.sqrt(variances[i, a] + noise)
                surprise = max(surprise, miss)
                observe(losses[i], variances[i], covariances[i], a, sign * mean, noise)
    return surprise, counts.sum()
