"""BICO (Ungredda, Pearce and Branke, 2022): buy whatever has the most value per unit of cost."""

import math
from typing import Any

import numpy as np

from osar_env import Description
from osar_env.belief.inputs.joint import quantile_rows
from osar_env.belief.ridge.nystrom import NystromRegression
from osar_env.belief.ridge.regression import KernelRegression
from osar_env.core.space import unit_halton
from osar_env.errors import require_count
from osar_env.support.fast.compiling import compiled
from osar_env.support.fast.functions import exp, log_expected_excess
from osar_env.support.numeric import Action, Floats, Ints, Observation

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
        self._batch_costs = (self.data_batch * description.costs).tolist()
        self._even = np.full(self.draws, 1 / self.draws)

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
        of_runs, of_data = gains.tolist(), self.data_values(thetas, weights, losses).tolist()
        sources = zip(
            of_data, self._batch_costs, observation["observations_left"].tolist(), strict=True
        )
        values = [gain / cost if left >= 1 else -1.0 for gain, cost, left in sources]
        choice = self._largest(
            [*values, max(of_runs) if observation["budget_left"][0] >= 1 else -1.0]
        )
        observations, runs = np.zeros(len(values)), np.zeros(description.cell_shape)
        if choice < len(values):
            observations[choice] = self.data_batch
            if self._batch_costs[choice] > description.step_budget:
                return self._in_instalments(observations, runs)
        else:
            solution = self._largest(of_runs)
            runs[solution, columns[solution]] = 1
        return description.action(observations, runs)

    def _largest(self, values: list[float]) -> int:
        """Late in a run every value can be 0, so ties are broken evenly."""
        largest = max(values)
        tied = [place for place, value in enumerate(values) if value == largest]
        return tied[0] if len(tied) == 1 else tied[self.rng.integers(len(tied))]

    def _draw(self, observation: Observation) -> tuple[Floats, Floats, Floats, Floats]:
        """(n, P) distinct draws of θ, their weights, the (k, n) losses and the average features."""
        description, regression = self.description, self.regression
        if not isinstance(regression, NystromRegression):
            self.belief.inputs.update(observation)
            counts = self.rng.multinomial(self.draws, self.belief.inputs.probabilities)
            drawn = counts.nonzero()[0].copy()
            shares, losses = counts[drawn] / self.draws, regression.losses.take(drawn, axis=1)
            thetas = description.points.take(drawn, axis=0)
            return thetas, shares, losses, regression.average_features(drawn, shares)
        uniforms = self.rng.random((self.draws, description.space.dimension))
        rows = quantile_rows(description.space, observation["source_totals"], uniforms)
        return rows.T, self._even, *regression.predict_and_average(rows)

    def run_values(self, averages: Floats, features: Floats) -> tuple[Floats, Ints]:
        """Each solution's largest knowledge gradient of G, and the column that attains it."""
        outputs, regression = self.belief.outputs, self.regression
        borders = regression.settled()[1] if isinstance(regression, NystromRegression) else None
        slopes, columns = _steepest_slopes(
            regression.groups.packed,
            borders,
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
        chosen = _chosen(weights, self.rng.random(self.scenarios))
        batches = []
        for family, rows, theta in space.by_family(thetas[chosen]):
            size = (theta.shape[1], self.data_batch, self.scenarios)
            batches.append((family, rows, family.sample(theta[:, :, None], size, self.rng)))
        advantages = _advantages(weights, losses)
        if len(advantages) == 1:  # The best G is best at every draw, so no batch could change it.
            return np.zeros(len(space.sources))
        totals = np.full((len(space.sources), 3, self.scenarios), float(self.data_batch))
        for family, rows, values in batches:
            for term, statistic in enumerate(family.statistics(values), 1):
                np.add.reduce(statistic, axis=1, out=totals[rows, term])
        return _mean_gains(totals, space.coefficients(thetas), chosen, advantages)

    def recommend(self, observation: Observation) -> int:
        """The best G, by quadrature so that asking draws no random numbers."""
        self.observe(observation)
        space = self.description.space
        if not isinstance(self.regression, NystromRegression):
            self.belief.inputs.update(observation)
            return int((self.belief.losses @ self.belief.inputs.probabilities).argmin())
        uniforms = unit_halton(_RECOMMENDATION_DRAWS, space.dimension)
        rows = quantile_rows(space, observation["source_totals"], uniforms)
        return int(self.regression.predict_rows(rows).mean(axis=1).argmin())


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
    groups: Any,
    borders: Any,
    features: Floats,
    counts: Floats,
    noise: Floats,
    variances: Floats,
    runs_seen: Floats,
) -> tuple[Floats, Ints]:
    """Each solution's steepest slope and its column; `variances` caches the design's own."""
    slopes, columns = np.empty(len(counts)), np.zeros(len(counts), dtype=np.int64)
    squares = np.empty(counts.shape[1])
    for n, group in enumerate(groups):
        design, covariances = group.basis.at_design, group.covariances
        (n_points, rank), size = design.shape, len(group.members)
        stacked = covariances.reshape(size * rank, rank)
        pulls, features = (stacked @ features[:rank]).reshape(size, rank), features[rank:]
        with_average = np.dot(pulls, group.basis.by_feature)
        for g, i in enumerate(group.members):
            runs = _sum(counts[i])
            if runs != runs_seen[i]:
                runs_seen[i], spread = runs, np.dot(design, covariances[g])
                for b in range(n_points):
                    variances[i, b] = _product(spread[b], design[b])
            for b in range(n_points):
                squares[b] = with_average[g, b] ** 2 / (max(variances[i, b], 0.0) + noise[i, b])
            if borders is not None:
                moving = borders[n].features
                variance = max(_product(covariances[g] @ moving, moving), 0.0)
                squares[-1] = _product(moving, pulls[g]) ** 2 / (variance + noise[i, -1])
            columns[i] = np.argmax(squares)
            slopes[i] = math.sqrt(squares[columns[i]])
    return slopes, columns


@compiled
def _sum(values: Floats) -> float:
    total = 0.0
    for n in range(len(values)):
        total += values[n]
    return total


@compiled
def _product(left: Floats, right: Floats) -> float:
    total = 0.0
    for n in range(len(left)):
        total += left[n] * right[n]
    return total


@compiled
def _chosen(weights: Floats, uniforms: Floats) -> Ints:
    return np.searchsorted(np.cumsum(weights)[:-1], uniforms)


@compiled
def _advantages(weights: Floats, losses: Floats) -> Floats:
    """A row of the weights; then, times those, each rival's lead over the best G, if it has any."""
    current, rows, size = np.argmin(losses @ weights), np.empty((len(losses) + 1, len(weights))), 1
    for i in range(len(losses)):
        leads = 0
        for n in range(len(weights)):
            rows[0, n], rows[size, n] = weights[n], weights[n] * (losses[current, n] - losses[i, n])
            leads += rows[size, n] > 0.0
        size += leads > 0
    return rows[:size]


@compiled
def _mean_gains(totals: Floats, coefficients: Floats, chosen: Ints, advantages: Floats) -> Floats:
    """Gains are over the current best's reweighted G, so a batch that changes nothing gains 0."""
    gains, n_scenarios = np.zeros(len(totals)), totals.shape[2]
    left, right = np.ones((coefficients.shape[2], 4)), np.zeros((4, n_scenarios))
    for source in range(len(totals)):
        # Likelihoods are taken over that of the draw which made the batch, so they stay in range.
        right[3] = 0.0
        for term in range(3):
            for n in range(len(left)):
                left[n, term] = coefficients[source, term, n]
            for scenario, n in enumerate(chosen):
                right[term, scenario] = totals[source, term, scenario]
                right[3, scenario] -= left[n, term] * right[term, scenario]
        likelihoods = np.dot(left, right)
        flat = likelihoods.ravel()
        for n in range(len(flat)):
            flat[n] = exp(min(flat[n], 600.0))
        sums = np.dot(advantages, likelihoods)
        for scenario in range(n_scenarios):
            gain = 0.0
            for rival in range(1, len(sums)):
                gain = max(gain, sums[rival, scenario])
            gains[source] += gain / sums[0, scenario] / n_scenarios
    return gains
