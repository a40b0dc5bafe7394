"""Error descent: spend where the chance of a wrong answer falls fastest."""

import numpy as np

from osar_env import Description
from osar_env.belief.models import leader_of
from osar_env.errors import require_count, require_fraction
from osar_env.numeric import Action, Observation
from osar_env.value import error_slopes
from osar_env.value.slopes import fill

from .integrated import IntegratedAgent

_DATA_FIRST = 0.35
"""The share of the budget's worth of data that is in hand before the runs begin in earnest."""
_PILOT_BLOCKS, _PILOT_SHARE = 4, 0.25
_STALE_PLAN = 1.01


class Descent(IntegratedAgent):
    """The recommended agent: spends where the chance of a wrong answer falls fastest.

    Args:
        steps: Plan at least this many times, with smaller batches if the budget is small.
        exploration: The share of the budget that goes evenly to every source, and to every
            solution at the MAP, whatever the model says. It makes the agent consistent.
    """

    design = "posterior"

    def __init__(self, steps: int = 25, exploration: float = 0.02) -> None:
        self.steps = require_count("steps", steps)
        self.exploration = require_fraction("exploration", exploration)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._next_plan = self._piloted = 0.0
        self._opened = not description.follows_posterior

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        description, belief = self.description, self.belief
        batch = min(description.step_budget, belief.starting_budget / self.steps)
        available = observation["observations_left"] > 0
        if not self._opened and (opening := self._opening(observation)) is not None:
            return opening
        self._opened = True
        spent = description.budget - observation["budget_left"][0]
        if spent >= self._next_plan:
            self._slopes, self._leader = error_slopes(belief), leader_of(belief)
            # A fit of the following design reads every run, which is not worth it for a few more.
            self._next_plan = _STALE_PLAN * spent if description.follows_posterior else 0.0
        n_sources, n_solutions, slopes = (
            description.n_sources,
            description.n_solutions,
            self._slopes,
        )
        explored = self.exploration * batch
        spending = fill(slopes.values, slopes.saturations, available, batch - explored)
        runs = np.zeros(description.cell_shape)
        runs[np.arange(n_solutions), slopes.columns] = spending[n_sources:]
        runs[:, belief.central_column] += explored / 2 / n_solutions
        if description.common_random_numbers:
            # Rounded alike, and with the leader in every block, so that no run goes unpaired.
            runs = np.floor(runs + self.rng.random())
            runs[self._leader] = runs.max()
        on_data = spending[:n_sources] + available * (explored / 2 / n_sources)
        return description.action(on_data / description.costs, runs)

    def _opening(self, observation: Observation) -> Action | None:
        """Data first, so that the runs go near θ₀; then a few blocks of every solution."""
        description, budget = self.description, self.belief.starting_budget
        held, runs = observation["source_totals"][:, 0], np.zeros(description.cell_shape)
        wanted = _DATA_FIRST * budget / description.n_sources / description.costs - held
        wanted = np.minimum(np.floor(wanted), observation["observations_left"]).clip(0)
        if wanted.any():
            return description.action(wanted, runs)
        counts = observation["counts"][:, 0]
        blocks = min(_PILOT_BLOCKS, int(_PILOT_SHARE * budget / description.n_solutions))
        self._piloted = self._piloted or counts.min() + blocks
        runs[:, 0] = (self._piloted - counts).clip(0)
        return description.action(wanted, runs) if runs.any() else None
