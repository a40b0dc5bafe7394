"""BICO (Ungredda, Pearce and Branke, 2022): buy whatever has the most value per unit of cost."""

import math

import numpy as np

from osar_env import Description
from osar_env.belief.inputs.joint import posterior_quantiles
from osar_env.belief.ridge.nystrom import BorderedPosterior, NystromRegression
from osar_env.belief.ridge.regression import KernelRegression, Weights
from osar_env.errors import require_count
from osar_env.numeric import Action, Floats, Ints, Observation, compiled, log_expected_excess
from osar_env.space import unit_halton

from .plug_in import PlugInAgent

_RECOMMENDATION_DRAWS = 2000


class Bico(PlugInAgent):
    """One run or a few observations a step, whichever has the larger value of information.

    G is each solution's posterior mean loss, averaged over draws of θ from the input posterior.

    Args:
        draws: R₁, the number of those draws.
        scenarios: R₂, the imagined batches behind the value of data.
        data_batch: The observations bought at a time.
    """

    regress = needs_fixed_design = True

    def __init__(self, draws: int = 150, scenarios: int = 50, data_batch: int = 5) -> None:
        self.draws = require_count("draws", draws)
        self.scenarios = require_count("scenarios", scenarios)
        self.data_batch = require_count("data_batch", data_batch)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._variances = np.empty(description.cell_shape)
        self._runs_seen = np.full(description.n_solutions, -1.0)

    @property
    def regression(self) -> KernelRegression:
        assert self.belief.regression is not None
        return self.belief.regression

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        if self._owed is not None:
            return self._in_instalments(*self._owed)
        description = self.description
        thetas, weights, losses, features = self._draw(observation)
        gains, columns = self.run_values(losses @ weights, features)
        data_gains = self.data_values(thetas, weights, losses)
        values = np.append(data_gains / (self.data_batch * description.costs), gains.max())
        values[:-1][observation["observations_left"] < 1] = -1.0
        if observation["budget_left"][0] < 1:
            values[-1] = -1.0
        choice = self._largest(values)
        observations, runs = np.zeros(description.n_sources), np.zeros(description.cell_shape)
        if choice < description.n_sources:
            observations[choice] = self.data_batch
            return self._in_instalments(observations, runs)
        solution = self._largest(gains)
        runs[solution, columns[solution]] = 1
        return description.action(observations, runs)

    def _largest(self, values: Floats) -> int:
        """Late in a run every value can be 0, so ties are broken evenly."""
        tied = (values == values.max()).nonzero()[0]
        return int(tied[0] if len(tied) == 1 else tied[self.rng.integers(len(tied))])

    def _draw(self, observation: Observation) -> tuple[Floats, Floats, Floats, list[Floats]]:
        """Distinct draws of θ, their weights, the (k, n) losses and each basis's mean features."""
        description, regression = self.description, self.regression
        if not isinstance(regression, NystromRegression):
            self.belief.inputs.update(observation)
            shares = self.rng.multinomial(self.draws, self.belief.inputs.probabilities) / self.draws
            drawn = shares.nonzero()[0]
            features = [shares @ group.basis.at_design for group in regression.groups]
            losses = regression.losses.take(drawn, axis=1)
            return description.points[drawn], shares[drawn], losses, features
        uniforms = self.rng.random((self.draws, description.space.dimension))
        thetas = posterior_quantiles(description.space, observation["source_totals"], uniforms)
        at_draws, weights = regression.at(thetas), np.full(self.draws, 1 / self.draws)
        features = [
            group.basis.inverse @ (correlations @ weights)
            for group, correlations in zip(regression.groups, at_draws.correlations, strict=True)
        ]
        return thetas, weights, at_draws.losses(), features

    def run_values(self, averages: Floats, mean_features: list[Floats]) -> tuple[Floats, Ints]:
        """Each solution's largest knowledge gradient of G, and the column that attains it."""
        outputs = self.belief.outputs
        slopes, columns = np.empty(len(averages)), np.empty(len(averages), dtype=np.int64)
        for group, features in zip(self.regression.groups, mean_features, strict=True):
            moving = group.moving_features if isinstance(group, BorderedPosterior) else np.empty(0)
            slopes[group.members], columns[group.members] = _steepest_slopes(
                group.state,
                moving,
                features,
                outputs.counts,
                outputs.variances,
                self._variances,
                self._runs_seen,
            )
        return knowledge_gradients(averages, slopes), columns

    def data_values(self, thetas: Floats, weights: Floats, losses: Floats) -> Floats:
        """(L,): the mean gain in the best G from one batch, by reweighting the same draws."""
        space = self.description.space
        chosen = weights.cumsum()[:-1].searchsorted(self.rng.random(self.scenarios))
        totals = np.full((len(space.sources), self.scenarios, 3), float(self.data_batch))
        for family, rows, theta in space.by_family(thetas[chosen]):
            size = (theta.shape[1], self.data_batch, self.scenarios)
            first, second = family.statistics(family.sample(theta[:, :, None], size, self.rng))
            totals[rows, :, 1], totals[rows, :, 2] = first.sum(axis=1), second.sum(axis=1)
        log_likelihoods = totals @ space.coefficients(thetas)
        log_likelihoods -= log_likelihoods.max(axis=2, keepdims=True)
        return _mean_gains(np.exp(log_likelihoods, out=log_likelihoods), weights, losses)

    def recommend(self, observation: Observation) -> int:
        """The best G, by quadrature so that asking draws no random numbers."""
        self.observe(observation)
        space = self.description.space
        if not isinstance(self.regression, NystromRegression):
            self.belief.inputs.update(observation)
            return int((self.belief.losses @ self.belief.inputs.probabilities).argmin())
        uniforms = unit_halton(_RECOMMENDATION_DRAWS, space.dimension)
        thetas = posterior_quantiles(space, observation["source_totals"], uniforms)
        return int(self.regression.predict(thetas).mean(axis=1).argmin())


@compiled
def knowledge_gradients(averages: Floats, slopes: Floats) -> Floats:
    """(k,): the expected fall in the best G if solution i's moves by `slopes[i]` times a normal.

    The solutions' processes are independent, so one line is sloped and the others are flat: their
    envelope has a single corner, at the best of the others.
    """
    first, second = np.argsort(averages)[:2]
    gains = np.zeros(len(averages))
    for i in range(len(averages)):
        gap = abs(averages[i] - averages[second if i == first else first])
        if slopes[i] > 0:
            gains[i] = slopes[i] * math.exp(log_expected_excess(gap / slopes[i]))
    return gains


@compiled
def _steepest_slopes(
    state: Weights,
    moving: Floats,
    mean_features: Floats,
    counts: Floats,
    noise: Floats,
    variances: Floats,
    runs_seen: Floats,
) -> tuple[Floats, Ints]:
    """Each member's steepest slope and its column; `variances` caches the design's own."""
    covariances, design, members = state.covariances, state.design, state.members
    slopes, columns = np.empty(len(members)), np.zeros(len(members), dtype=np.int64)
    for g, i in enumerate(members):
        runs = counts[i].sum()
        if runs != runs_seen[i]:
            runs_seen[i] = runs
            variances[i, : len(design)] = ((design @ covariances[g]) * design).sum(axis=1)
        pull = covariances[g] @ mean_features
        with_average = np.empty(variances.shape[1])
        with_average[: len(design)] = design @ pull
        if len(moving):
            with_average[-1], variances[i, -1] = moving @ pull, moving @ covariances[g] @ moving
        steepest = -1.0
        for b in range(len(with_average)):
            squared = with_average[b] ** 2 / (max(variances[i, b], 0.0) + noise[i, b])
            if squared > steepest:
                steepest, columns[g] = squared, b
        slopes[g] = math.sqrt(steepest)
    return slopes, columns


@compiled
def _mean_gains(likelihoods: Floats, weights: Floats, losses: Floats) -> Floats:
    """Gains are over the current best's reweighted G, so a batch that changes nothing gains 0."""
    current = np.argmin(losses @ weights)
    weighted_gaps = np.ascontiguousarray(((losses[current] - losses) * weights).T)
    gains = np.zeros(len(likelihoods))
    for source in range(len(likelihoods)):
        advantages, masses = likelihoods[source] @ weighted_gaps, likelihoods[source] @ weights
        for scenario in range(len(masses)):
            gain = 0.0
            for i in range(len(losses)):
                gain = max(gain, advantages[scenario, i])
            gains[source] += gain / masses[scenario] / len(masses)
    return gains
