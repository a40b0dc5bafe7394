"""The accounts of one episode or study: what was bought, and its sufficient statistics."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from ..belief.inputs.raw import Samples
from ..core.description import Description
from ..core.problem import Problem
from ..errors import InputError
from ..families.empirical import Empirical, Reweighting
from ..families.link import in_order
from ..families.sample import Sample
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints, Observation

SLACK = 1e-9
"""Rounding error forgiven when deciding what is affordable, so that 30 × 0.1 fits in 3."""
HUGE = 1e300

Tables = dict[int, Reweighting]
"""A distribution for each `Empirical` or `Records` source, by its index."""


class Drawn(NamedTuple):
    """What n runs drew."""

    points: Floats
    """(n, P): θ as their draws show it. For a family's mean, that is the mean of the draws."""
    counts: Floats
    """(n, P): the draws behind each entry, or −1 where a run told nothing."""

    @classmethod
    def nothing(cls, thetas: Floats) -> "Drawn":
        return cls(thetas.copy(), np.full(thetas.shape, -1.0))


class Runs(NamedTuple):
    """n runs to make."""

    cells: Ints
    """Flat: solution · C + column, where C counts the columns."""
    solutions: Ints
    thetas: Floats
    """(n, P)."""
    blocks: Ints | None
    """On the posterior design: runs with one number share their θ, and may share a seed."""
    tables: list[Tables] | None = None
    """Each run's, if any source is `Empirical`."""
    origins: Ints | None = None
    """Each run's, if a study was given some of them, which are free."""
    drawn: Drawn | None = None
    """Once they are made, if they tell it."""


class Ledger(ABC):
    """What both designs share. A subclass says where runs are made."""

    _known_variances: Floats | None = None

    def __init__(self, problem: Problem, description: Description, supply: Floats) -> None:
        """`supply` is (L,): how many observations each source can still give."""
        self._problem, self.description, self.supply = problem, description, supply
        self.counts, self.means, self.squares = np.zeros((3, *description.cell_shape))
        in_hand = [source.model.totals(source.in_hand.values) for source in problem.sources]
        self.totals = np.array(in_hand).reshape(-1, 3)
        self.samples = {
            n: self._joined(n, problem.sources[n].in_hand) for n in description.space.raw
        }
        self.bought = np.zeros(description.n_sources, dtype=np.int64)
        self.runs = self._free_runs = 0
        self._settle()

    def _joined(self, source: int, *batches: Sample) -> Sample:
        """Only a source with no family makes use of its observations' order."""
        has_link = isinstance(self.description.space.sources[source].family, Empirical)
        return in_order(batches) if has_link else Sample.joined(batches)

    def blank_copy(self) -> Self:
        """A copy of a ledger in which nothing is recorded yet; cheaper than a new one."""
        other = copy.copy(self)
        other.counts, other.means, other.squares = np.zeros((3, *self.counts.shape))
        return other

    def _settle(self) -> None:
        budget = self.description.budget
        self.spent, self.observations_left, affordable = balance(
            self.bought, self.description.costs, self.supply, self.runs - self._free_runs, budget
        )
        self.budget_left = max(budget - self.spent, 0.0)
        self.exhausted = not affordable

    @abstractmethod
    def _initial_columns(self) -> Ints:
        """Those in which every solution has runs from the start."""

    def _initial_observations(self) -> Floats:
        """(L,): how many each source should have before the first runs."""
        return np.full(len(self.supply), float(self._problem.initial_observations))

    @abstractmethod
    def place(self, cells: Ints, entropy: int) -> Runs:
        """Where these runs would be made now. It changes nothing."""

    def initial_order(self) -> tuple[Ints, Ints]:
        """The observations per source and the cell of each run that the initial design asks for."""
        problem, description = self._problem, self.description
        wanted = self._initial_observations() - self.totals[:, 0]
        observations = np.minimum(np.maximum(wanted, 0), self.supply).astype(np.int64)
        n_solutions, n_columns = description.cell_shape
        cells = (n_columns * np.arange(n_solutions)[:, None] + self._initial_columns()).ravel()
        runs = len(cells) * problem.runs_per_initial_cell
        data_cost = observations @ description.costs
        if runs + data_cost > description.budget + SLACK:
            unit = problem.run_cost
            raise InputError(
                f"The budget of {problem.budget:g} is below the initial design, which needs "
                f"{unit * (runs + data_cost):g}: {unit * data_cost:g} for observations and "
                f"{unit * runs:g} for runs. Raise it, or lower initial_observations, "
                "initial_simulations or initial_points."
            )
        return observations, cells.repeat(problem.runs_per_initial_cell)

    def record_observations(self, counts: Ints, totals: Floats, added: Samples) -> None:
        """Pay for (L,) observations with these (L, 3) totals. Raw sources' are `added` whole."""
        new_totals, samples = self.totals + totals, self.samples
        if added:
            samples = samples | {n: self._joined(n, samples[n], new) for n, new in added.items()}
        self._follow(new_totals, samples)
        self.totals, self.samples, self.bought = new_totals, samples, self.bought + counts
        self._settle()

    @abstractmethod
    def _follow(self, totals: Floats, samples: Samples) -> None:
        """Move the design for these new totals. If that fails, nothing may have changed."""

    def record_runs(self, runs: Runs, outputs: Floats) -> None:
        """`outputs` is (1 + constraints, n): the objective first."""
        accumulate(self.counts, self.means, self.squares, runs.cells, outputs[0])
        self.runs += len(runs.cells)
        self._free_runs += 0 if runs.origins is None else int(np.count_nonzero(runs.origins))
        self._settle()

    def observation(self, borrowed: bool = False) -> Observation:
        """A `borrowed` one shares the ledger's arrays, so it holds only until the next record."""
        known = self._known_variances
        arrays = {
            "budget_left": np.array([self.budget_left]),
            "counts": self.counts,
            "means": self.means,
            "observations_left": self.observations_left,
            "source_totals": self.totals,
            "variances": _variances(self.counts, self.squares) if known is None else known,
        }
        return arrays if borrowed else {key: values.copy() for key, values in arrays.items()}

    def _layout(self) -> dict[str, tuple[float, tuple[int, ...]]]:
        """The least value and the shape of each array in the observation."""
        cells, n_sources = self.description.cell_shape, self.description.n_sources
        return {
            "budget_left": (0.0, (1,)),
            "counts": (0.0, cells),
            "means": (-HUGE, cells),
            "observations_left": (0.0, (n_sources,)),
            "source_totals": (-HUGE, (n_sources, 3)),
            "variances": (0.0, cells),
        }

    def observation_space(self) -> spaces.Space[Any]:
        """Bounds are loose but finite, so that one space serves every problem of a shape."""
        layout = self._layout().items()
        return spaces.Dict(
            {key: spaces.Box(low, HUGE, shape, np.float64) for key, (low, shape) in layout}
        )


@compiled
def balance(
    bought: Ints, costs: Floats, supply: Floats, runs: int, budget: float
) -> tuple[float, Floats, bool]:
    spent = float(runs)
    for source in range(len(costs)):
        spent += bought[source] * costs[source]
    left, any_left = np.empty(len(costs)), False
    for source in range(len(costs)):
        affordable = math.floor((budget - spent + SLACK) / costs[source])
        left[source] = max(min(affordable, supply[source] - bought[source]), 0.0)
        any_left |= left[source] > 0
    if budget < spent <= budget + 2 * SLACK:
        spent = budget
    return spent, left, budget - spent + SLACK >= 1.0 or any_left


@compiled
def accumulate(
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
    variances = np.empty_like(squares)
    for i in range(len(counts)):
        for b in range(counts.shape[1]):
            variances[i, b] = squares[i, b] / max(counts[i, b] - 1.0, 1.0)
    return variances
