"""The accounts of a fixed design, with the moving point that continuous support adds."""

import numpy as np

from ..belief.inputs.joint import posterior_mode
from ..belief.inputs.raw import Samples
from ..core.description import Description
from ..core.problem import Problem
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints, Observation
from .ledger import HUGE, Ledger, Runs


class FixedLedger(Ledger):
    def __init__(self, problem: Problem, description: Description, supply: Floats) -> None:
        super().__init__(problem, description, supply)
        self.points = description.points
        """(C, P): where each column is simulated now."""
        if description.continuous:
            self.points = np.vstack([self.points, posterior_mode(description.space, self.totals)])
        self._last_moving_point = self.points[-1]
        if description.known_variance:
            self._known_variances = problem.tabulate("variance", self.points)

    def _initial_columns(self) -> Ints:
        columns = np.sort(self.description.initial_points)
        return np.append(columns, len(self.points) - 1) if self.description.continuous else columns

    def place(self, cells: Ints, entropy: int) -> Runs:
        return Runs(cells, *_located(cells, self.points), None)

    def _follow(self, totals: Floats, samples: Samples) -> None:
        if self.description.continuous:
            points = self.points.copy()
            points[-1] = posterior_mode(self.description.space, totals)
            if self._known_variances is not None:
                variances = self._known_variances.copy()
                variances[:, -1:] = self._problem.tabulate("variance", points[-1:])
                self._known_variances = variances
            self.points = points

    def record_runs(self, runs: Runs, outputs: Floats) -> None:
        """Those in the moving column must all have been made at one point."""
        super().record_runs(runs, outputs)
        if (
            self.description.continuous
            and (first := _first_moving(runs.cells, len(self.points))) >= 0
        ):
            self._last_moving_point = runs.thetas[first]

    def observation(self, borrowed: bool = False) -> Observation:
        observation = super().observation(borrowed)
        if self.description.continuous:
            observation["last_moving_point"] = self._last_moving_point.copy()
            observation["moving_point"] = self.points[-1].copy()
        return observation

    def _layout(self) -> dict[str, tuple[float, tuple[int, ...]]]:
        point = (-HUGE, (self.description.space.dimension,))
        moving = {"last_moving_point": point, "moving_point": point}
        return super()._layout() | (moving if self.description.continuous else {})


@compiled
def _located(cells: Ints, points: Floats) -> tuple[Ints, Floats]:
    """Each run's solution and θ."""
    solutions, thetas = np.empty_like(cells), np.empty((len(cells), points.shape[1]))
    for run in range(len(cells)):
        solutions[run], column = divmod(cells[run], len(points))
        for p in range(points.shape[1]):
            thetas[run, p] = points[column, p]
    return solutions, thetas


@compiled
def _first_moving(cells: Ints, n_columns: int) -> int:
    for run in range(len(cells)):
        if (cells[run] + 1) % n_columns == 0:
            return run
    return -1
