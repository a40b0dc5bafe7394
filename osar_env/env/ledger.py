"""The accounts of one episode or study: what was bought, and its sufficient statistics."""

import copy
import math
from typing import Any

import numpy as np
from gymnasium import spaces

from ..belief.inputs.joint import posterior_mode
from ..description import Description
from ..errors import InputError
from ..numeric import Floats, Ints, Observation, compiled
from ..problem import Problem

SLACK = 1e-9
"""Rounding error forgiven when deciding what is affordable, so that 30 × 0.1 fits in 3."""
_HUGE = 1e300


class Ledger:
    """A cell's flat index is solution · C + column, where C counts the columns."""

    def __init__(self, problem: Problem, description: Description, supply: Floats) -> None:
        """`supply` is (L,): how many observations each source can still give."""
        self._problem, self.description, self.supply = problem, description, supply
        self.counts, self.means, self._squares = np.zeros((3, *description.cell_shape))
        self.totals = np.array(
            [source.model.totals(np.asarray(source.observations)) for source in problem.sources]
        )
        self.bought = np.zeros(description.n_sources, dtype=np.int64)
        self.runs = 0
        self.points = description.points
        """(C, P): where each column is simulated now."""
        if description.continuous:
            self.points = np.vstack([self.points, posterior_mode(description.space, self.totals)])
        self._last_moving_point = self.points[-1]
        self._known_variances = None
        if description.known_variance:
            self._known_variances = problem.tabulate("variance", self.points)
        self._settle()

    def blank_copy(self) -> "Ledger":
        """A copy of a ledger in which nothing is recorded yet; cheaper than a new one."""
        other = copy.copy(self)
        other.counts, other.means, other._squares = np.zeros((3, *self.counts.shape))
        return other

    def _settle(self) -> None:
        budget = self.description.budget
        self.spent, self.observations_left, affordable = _balance(
            self.bought, self.description.costs, self.supply, self.runs, budget
        )
        self.budget_left = max(budget - self.spent, 0.0)
        self.exhausted = not affordable

    def initial_order(self) -> tuple[Ints, Ints]:
        """The observations per source and the cell of each run that the initial design asks for."""
        problem, description = self._problem, self.description
        wanted = problem.initial_observations - self.totals[:, 0]
        observations = np.clip(wanted, 0, self.supply).astype(np.int64)
        n_solutions, n_columns = description.cell_shape
        columns = np.sort(description.initial_points)
        if description.continuous:
            columns = np.append(columns, n_columns - 1)
        cells = (n_columns * np.arange(n_solutions)[:, None] + columns).ravel()
        runs, data_cost = (
            len(cells) * problem.runs_per_initial_cell,
            observations @ description.costs,
        )
        if runs + data_cost > description.budget + SLACK:
            raise InputError(
                f"The budget of {description.budget:g} is below the initial design, which needs "
                f"{runs + data_cost:g}: {data_cost:g} for observations and {runs} for runs. Raise "
                "it, or lower initial_observations, initial_simulations or initial_points."
            )
        return observations, cells.repeat(problem.runs_per_initial_cell)

    def record_observations(self, counts: Ints, totals: Floats) -> None:
        """Pay for (L,) observations with these (L, 3) totals, and move the moving point."""
        new_totals = self.totals + totals
        if self.description.continuous:
            points = self.points.copy()
            points[-1] = posterior_mode(self.description.space, new_totals)
            if self._known_variances is not None:
                variances = self._known_variances.copy()
                variances[:, -1:] = self._problem.tabulate("variance", points[-1:])
                self._known_variances = variances
            self.points = points
        self.totals, self.bought = new_totals, self.bought + counts
        self._settle()

    def record_runs(self, cells: Ints, outputs: Floats, moving_point: Floats) -> None:
        """Pay for runs. Those in the moving column were made at `moving_point`."""
        _accumulate(self.counts, self.means, self._squares, cells, outputs)
        if self.description.continuous and ((cells + 1) % len(self.points) == 0).any():
            self._last_moving_point = moving_point
        self.runs += len(cells)
        self._settle()

    def observation(self) -> Observation:
        known = self._known_variances
        observation = {
            "budget_left": np.array([self.budget_left]),
            "counts": self.counts.copy(),
            "means": self.means.copy(),
            "observations_left": self.observations_left.copy(),
            "source_totals": self.totals.copy(),
            "variances": _variances(self.counts, self._squares) if known is None else known.copy(),
        }
        if self.description.continuous:
            observation["last_moving_point"] = self._last_moving_point.copy()
            observation["moving_point"] = self.points[-1].copy()
        return observation


def observation_space(description: Description) -> spaces.Space[Any]:
    """Bounds are loose but finite, so that one space serves every problem of a shape."""
    cells, n_sources = description.cell_shape, description.n_sources
    layout: dict[str, tuple[float, tuple[int, ...]]] = {
        "budget_left": (0.0, (1,)),
        "counts": (0.0, cells),
        "means": (-_HUGE, cells),
        "observations_left": (0.0, (n_sources,)),
        "source_totals": (-_HUGE, (n_sources, 3)),
        "variances": (0.0, cells),
    }
    if description.continuous:
        point = (-_HUGE, (description.space.dimension,))
        layout |= {"last_moving_point": point, "moving_point": point}
    return spaces.Dict(
        {key: spaces.Box(low, _HUGE, shape, np.float64) for key, (low, shape) in layout.items()}
    )


@compiled
def _balance(
    bought: Ints, costs: Floats, supply: Floats, runs: int, budget: float
) -> tuple[float, Floats, bool]:
    spent = float(runs)
    for source in range(len(costs)):
        spent += bought[source] * costs[source]
    left = np.empty(len(costs))
    for source in range(len(costs)):
        affordable = math.floor((budget - spent + SLACK) / costs[source])
        left[source] = max(min(affordable, supply[source] - bought[source]), 0.0)
    if budget < spent <= budget + 2 * SLACK:
        spent = budget
    return spent, left, budget - spent + SLACK >= 1.0 or left.max() > 0


@compiled
def _accumulate(
    counts: Floats, means: Floats, squares: Floats, cells: Ints, outputs: Floats
) -> None:
    """Welford's update, which stays exact for large and negative means."""
    for run in range(len(cells)):
        i, b = divmod(cells[run], counts.shape[1])
        counts[i, b] += 1.0
        deviation = outputs[run] - means[i, b]
        means[i, b] += deviation / counts[i, b]
        squares[i, b] += deviation**2 * (counts[i, b] - 1.0) / counts[i, b]


@compiled
def _variances(counts: Floats, squares: Floats) -> Floats:
    return np.asarray(squares / np.maximum(counts - 1.0, 1.0))
