"""What knowing the means would give. It is a control, and no agent: it is handed the truth."""

from collections.abc import Callable

import numpy as np

from ...core.description import Description
from ...env.agent import Agent
from ...support.numeric import Action, Floats, Observation

_STAGES = 0.3, 0.6, 1.0
"""The share of the budget that is spent by the end of each."""
_DRAWS = 32


class Limit(Agent):
    """Knows every solution's mean at every θ, but not θ₀, so it spends everything on data.

    It buys evenly at first, and then to narrow the likeliest gaps as fast as their slopes allow.
    """

    design, skips_initial_runs, least_step_budget = "posterior", True, 3000
    needs_posterior_design = True
    means: Callable[[Floats], Floats]
    """(k, n) at (n, P) values of θ. The evaluation sets it after `reset`."""

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._stage = 0

    def _losses(self) -> tuple[Floats, Floats]:
        """Draws of θ, and the (k, n) true losses there."""
        thetas = self.belief.draws(_DRAWS, np.random.default_rng(0))
        return thetas, self.description.sign * self.means(thetas)

    def act(self, observation: Observation) -> Action:
        description, left = self.description, observation["budget_left"][0]
        runs, is_open = np.zeros(description.cell_shape), observation["observations_left"] > 0
        if not is_open.any():  # Runs tell it nothing, but an episode ends when all is spent.
            runs[0] = left
            return description.action(np.zeros(len(is_open)), runs)
        held = observation["source_totals"][:, 0] * description.costs
        amount = left - description.budget * (1 - _STAGES[min(self._stage, len(_STAGES) - 1)])
        wanted = is_open * (self._importance(held) if 0 < self._stage < len(_STAGES) else 1.0)
        spending = (wanted / wanted.sum() * (amount + held @ is_open) - held).clip(
            0
        ) + 1e-9 * is_open
        self._stage += 1
        return description.action(amount * spending / spending.sum() / description.costs, runs)

    def _importance(self, held: Floats) -> Floats:
        """(L,): the best spending is in proportion to it, as in Neyman's allocation."""
        (thetas, losses), space = self._losses(), self.description.space
        leader, *rivals = losses.mean(axis=1).argsort()[:4]
        scores = (thetas - thetas.mean(axis=0)) / (thetas.std(axis=0) + 1e-300)
        gaps = (losses[rivals] - losses[leader]).T
        slopes = np.linalg.lstsq(scores, gaps - gaps.mean(axis=0))[0]
        variances = np.bincount(space.owners, (slopes**2).sum(axis=1))
        return np.asarray(np.sqrt(variances * held) + 1e-300)

    def recommend(self, observation: Observation) -> int:
        return int(self._losses()[1].mean(axis=1).argmin())
