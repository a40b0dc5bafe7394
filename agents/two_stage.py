"""What practitioners do today."""

import numpy as np

from osar_env import Description
from osar_env.errors import require_fraction, require_known
from osar_env.support.numeric import Action, Observation

from .classical import knowledge_gradient, ocba
from .plug_in import PlugInAgent
from .subroutines import BOLD, split_runs

_CLASSICAL = {"ocba": ocba, "kg": knowledge_gradient}


class TwoStage(PlugInAgent):
    """Collect data with a fixed share of the budget, then simulate at the MAP.

    Args:
        data_share: Of the budget left after the initial design; the sources get equal parts.
        subroutine: The rule: "bold", "ocba" or "kg", the knowledge gradient.
    """

    def __init__(self, data_share: float = 0.5, subroutine: str = "bold") -> None:
        require_known("subroutine", subroutine, ["bold", *_CLASSICAL])
        self.subroutine = subroutine
        self.data_share = require_fraction("data_share", data_share)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._kept_for_runs: float | None = None

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        description, left = self.description, observation["budget_left"][0]
        if self._kept_for_runs is None:
            self._kept_for_runs = (1 - self.data_share) * left
        available = observation["observations_left"] > 0
        if left > self._kept_for_runs + 1e-6 and available.any():
            share = min(description.step_budget, left - self._kept_for_runs) / available.sum()
            nothing = np.zeros(description.cell_shape)
            return description.action(available * share / description.costs, nothing)
        if description.follows_posterior and (counts := observation["counts"][:, 0]).min() < 2:
            # The rules need a variance of each solution, so these runs come first.
            runs = np.zeros(description.cell_shape)
            least_run = self.rng.permutation(np.flatnonzero(counts == counts.min()))
            runs[least_run[: max(int(description.step_budget), 1)]] = 1
            return description.action(np.zeros(description.n_sources), runs)
        mode, outputs = self._mode(observation), self.belief.outputs
        at_points = np.zeros(description.cell_shape[1], dtype=np.int64)
        at_points[mode] = max(1, description.step_budget // 2)
        cells = outputs.losses, outputs.variances, outputs.counts
        if self.subroutine == "bold":
            runs = split_runs(BOLD, *cells, at_points)
        else:
            runs = np.zeros(description.cell_shape)
            losses, variances, counts = (table[:, mode] for table in cells)
            runs[:, mode] = _CLASSICAL[self.subroutine](losses, variances, counts, at_points[mode])
        return description.action(np.zeros(description.n_sources), runs)

    def _mode(self, observation: Observation) -> int:
        if self.description.follows_posterior:
            return 0
        self.belief.inputs.update(observation)
        return self.belief.inputs.mode

    def recommend(self, observation: Observation) -> int:
        """The best sample mean at the MAP."""
        self.observe(observation)
        mode, outputs = self._mode(observation), self.belief.outputs
        losses = outputs.losses if outputs.counts[:, mode].all() else self.belief.losses
        return int(losses[:, mode].argmin())
