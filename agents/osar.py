"""OSAR and OSAR⁺: the paper's Algorithms 1 and 2."""

import numpy as np

from osar_env import Description, UnsuitableAgentError
from osar_env.errors import require_count, require_fraction, require_known
from osar_env.rates.program import optimal_ratios
from osar_env.support.fast.compiling import compiled
from osar_env.support.numeric import Action, Floats, Observation

from .plug_in import PlugInAgent
from .subroutines import SUBROUTINES, false_selection_rates, split_runs


class Osar(PlugInAgent):
    """Algorithm 1: spend each batch in the ratios that maximise the estimated rate.

    Args:
        batch: Δ, the expected spending of a step.
        epsilon: The least share of each source and point. By default the problem's `min_share`.
        subroutine: Splits a point's runs among the solutions: "bold", "gcei" or "mcei".
    """

    needs_fixed_design = True

    def __init__(
        self, batch: int = 50, epsilon: float | None = None, subroutine: str = "bold"
    ) -> None:
        require_known("subroutine", subroutine, SUBROUTINES)
        self.batch = require_count("batch", batch)
        self.epsilon = None if epsilon is None else require_fraction("epsilon", epsilon)
        self._rule = SUBROUTINES[subroutine]
        self.least_step_budget = 2 * self.batch  # A batch's size is random.

    def _check(self, description: Description) -> None:
        if description.continuous:
            raise UnsuitableAgentError(
                "osar, osar-gcei and osar+ need finite support. Use osar+ps or descent."
            )
        if not (self.regress or description.simulates_every_cell):
            raise UnsuitableAgentError(
                "osar needs initial runs at every design point. Use osar+ or descent."
            )

    def reset(self, description: Description, seed: int | None = None) -> None:
        self._check(description)
        super().reset(description, seed)
        self._floor = self.epsilon or description.min_share

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        if self._owed is not None:
            return self._in_instalments(*self._owed)
        losses, outputs = self.belief.losses, self.belief.outputs
        leader = int(self.belief.preference_on_cells().argmax())
        rates = false_selection_rates(losses, outputs.variances, outputs.counts, leader)
        sources, points = self.ratios(observation, leader, rates)
        chances, observations = _chances(self.batch, sources, points, self.description.costs)
        drawn = self.rng.binomial(self.batch, chances)
        observations += drawn[: len(sources)]
        at_points = drawn[len(sources) :]
        runs = split_runs(self._rule, losses, outputs.variances, outputs.counts, at_points)
        if 2 * self.batch > self.description.step_budget:
            return self._in_instalments(observations, runs)
        return self.description.action(observations, runs)

    def divergences(self, observation: Observation, leader: int) -> Floats:
        """(L, n): the empirical KL at the points that the program compares."""
        return self.belief.inputs.divergences(observation["source_totals"])

    def ratios(self, observation: Observation, leader: int, rates: Floats) -> tuple[Floats, Floats]:
        """β and α: the solution of the plug-in program."""
        left = observation["observations_left"]
        per_cost = _per_cost(self.divergences(observation, leader), self.description.costs, left)
        value, sources, points = optimal_ratios(per_cost, rates, self._floor)
        if len(sources) < len(left):
            padded = np.zeros(len(left))
            padded[left > 0] = sources
            sources = padded
        if value > 0:
            return sources, points
        # The MAP is not favourable to the leader, so the program has no preference.
        available = left > 0
        share = 1 / (available.sum() + 1)
        points = np.zeros(len(rates))
        points[self.belief.inputs.mode] = share
        return available * share, points

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        return int(self.belief.preference_on_cells().argmax())


@compiled
def _per_cost(divergences: Floats, costs: Floats, observations_left: Floats) -> Floats:
    """The rows of the sources that can still be bought, each over its cost."""
    rows, size = np.empty(divergences.shape), 0
    for source in range(len(costs)):
        if observations_left[source] > 0:
            for b in range(divergences.shape[1]):
                rows[size, b] = divergences[source, b] / costs[source]
            size += 1
    return rows[:size]


@compiled
def _chances(batch: int, sources: Floats, points: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """Of Bin(Δ, β/c) and Bin(Δ, α); and the expected observations of the sources left undrawn."""
    chances, undrawn = np.concatenate((sources, points)), np.zeros(len(sources))
    for source, cost in enumerate(costs):
        chance = sources[source] / cost
        if 1 <= cost <= batch / 5:
            chances[source] = min(chance, 1.0)
        else:  # β/c may pass 1, or one observation burst a batch: the environment rounds these.
            chances[source], undrawn[source] = 0.0, batch * chance
    return np.minimum(np.maximum(chances, 0.0), 1.0), undrawn


class OsarGcei(Osar):
    """Algorithm 1 with gCEI in place of BOLD."""

    def __init__(self, batch: int = 50, epsilon: float | None = None) -> None:
        super().__init__(batch, epsilon, "gcei")


class OsarPlus(Osar):
    """Algorithm 2: OSAR with the means pooled by kernel ridge regression."""

    regress = True
