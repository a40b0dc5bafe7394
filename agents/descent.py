"""Error descent: spend where the chance of a wrong answer falls fastest."""

import numpy as np

from osar_env import Action, Agent, Belief, Description, Observation
from osar_env.errors import require_count, require_fraction

_DATA_FIRST = 0.35
"""The share of the budget's worth of data that is in hand before the runs begin in earnest."""
_PILOT_BLOCKS, _PILOT_SHARE = 4, 0.25
_STALE_PLAN = 1.01


class Descent(Agent):
    """The recommended agent: spends where the chance of a wrong answer falls fastest.

    Args:
        steps: Plan at least this many times, with smaller batches if the budget is small.
        exploration: The share of the budget that goes evenly to every source, and to every
            solution at the MAP, whatever the model says. It makes the agent consistent.
    """

    belief: Belief
    design = "posterior"

    def __init__(self, steps: int = 25, exploration: float = 0.02) -> None:
        self.steps = require_count("steps", steps)
        self.exploration = require_fraction("exploration", exploration)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._starting_budget: float | None = None
        self._next_plan = self._piloted = 0.0
        self._opened = not description.follows_posterior

    def act(self, observation: Observation) -> Action:
        description, belief, left = self.description, self.belief, observation["budget_left"][0]
        if self._starting_budget is None:
            self._starting_budget = left
        if not self._opened:
            if (opening := self._opening(observation, self._starting_budget)) is not None:
                return opening
            self._opened = True
        if (spent := description.budget - left) >= self._next_plan:
            self._worth, self._leader = belief.worth(), belief.recommendation()
            # A fit of the posterior design reads every run, which is not worth it for a few more.
            self._next_plan = _STALE_PLAN * spent if description.follows_posterior else 0.0
        batch = min(description.step_budget, self._starting_budget / self.steps)
        available, explored = observation["observations_left"] > 0, self.exploration * batch
        on_data, on_runs = self._worth.split(batch - explored, available)
        runs = belief.cells(on_runs, self._worth.columns)
        runs += belief.cells(np.full(len(runs), explored / 2 / len(runs)))
        if description.common_random_numbers:
            # Rounded alike, and with the leader in every block, so that no run goes unpaired.
            runs = np.floor(runs + self.rng.random())
            runs[self._leader] = runs.max()
        on_data += available * (explored / 2 / len(available))
        return description.action(on_data / description.costs, runs)

    def _opening(self, observation: Observation, budget: float) -> Action | None:
        """Data first, so that the runs go near θ₀; then a few blocks of every solution."""
        description, counts = self.description, observation["counts"]
        enough = _DATA_FIRST * budget / description.n_sources / description.costs
        wanted = np.floor(enough - observation["source_totals"][:, 0])
        wanted = np.minimum(wanted, observation["observations_left"]).clip(0)
        if wanted.any():
            return description.action(wanted, 0 * counts)
        blocks = min(_PILOT_BLOCKS, int(_PILOT_SHARE * budget / description.n_solutions))
        self._piloted = self._piloted or counts.min() + blocks
        runs = (self._piloted - counts).clip(0)
        return description.action(wanted, runs) if runs.any() else None
