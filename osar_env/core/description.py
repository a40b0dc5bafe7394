"""The public part of a problem: all that an agent is told besides its observations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.fast.compiling import compiled
from ..support.numeric import Action, Floats, Ints
from .outputs import Limit
from .space import ParameterSpace


@dataclass(frozen=True, eq=False)
class Description:
    """k solutions, L sources and B design points. It holds no truth, simulator or name.

    With continuous support the cells have one more column, the last, for the moving point. On
    the posterior design there are no design points, and one column.
    """

    n_solutions: int
    space: ParameterSpace
    points: Floats
    """(B, P) design points."""
    initial_points: Ints
    """The indices of those that the initial design simulates."""
    maximize: bool
    known_variance: bool
    budget: float
    step_budget: float
    min_share: float
    follows_posterior: bool = False
    common_random_numbers: bool = False
    tolerance: float = 0.0
    relative_tolerance: float = 0.0
    known_factors: Floats | None = None
    limits: tuple[Limit, ...] = ()
    """Each constraint's `sign` and `bound`. It holds where sign · mean ≤ sign · bound."""
    baseline: int | None = None
    in_rounds: bool = False
    """Whether each step is a round of field work, as in a study, so that steps are dear."""
    assurance: float = 0.0
    """The least chance with which the answer must meet the constraints, or 0."""

    @cached_property
    def factors(self) -> Floats:
        """(k, D): each solution's place along D factors. With bare labels, D is 0."""
        return np.empty((self.n_solutions, 0)) if self.known_factors is None else self.known_factors

    @cached_property
    def continuous(self) -> bool:
        return self.space.continuous

    @cached_property
    def has_moving_point(self) -> bool:
        return self.continuous and not self.follows_posterior

    @property
    def n_sources(self) -> int:
        return len(self.space.sources)

    @cached_property
    def cell_shape(self) -> tuple[int, int]:
        return self.n_solutions, len(self.points) + (self.continuous or self.follows_posterior)

    @cached_property
    def action_size(self) -> int:
        return self.n_sources + self.cell_shape[0] * self.cell_shape[1]

    @cached_property
    def costs(self) -> Floats:
        return np.array([source.cost for source in self.space.sources])

    @property
    def sign(self) -> float:
        """Multiplies an output into a loss, of which less is better."""
        return -1.0 if self.maximize else 1.0

    def tolerance_at(self, best_mean: float) -> float:
        """How far from a best solution with this mean another is still good enough."""
        return max(self.tolerance, self.relative_tolerance * abs(best_mean))

    @property
    def simulates_every_cell(self) -> bool:
        """Whether every cell has runs from the start."""
        return len(self.initial_points) == len(self.points)

    @cached_property
    def unit_points(self) -> Floats:
        # Rounded, so that problems which differ only in their units share cached kernels.
        return self.space.to_unit(self.points).round(14)

    def action(self, observations: ArrayLike, runs: ArrayLike) -> Action:
        """The action that buys `observations` (L,) and `runs` (`cell_shape`).

        Whole counts come through exactly if they cost at most `step_budget`; a dearer order is
        scaled down to it.
        """
        observations, runs = np.asarray(observations, float), np.asarray(runs, float)
        if observations.shape != self.costs.shape or runs.shape != self.cell_shape:
            raise InputError(
                f"Counts need the shapes {self.costs.shape} and {self.cell_shape}, "
                f"not {observations.shape} and {runs.shape}."
            )
        return _shares(observations, self.costs, runs.ravel(), self.step_budget)


@compiled
def _shares(observations: Floats, costs: Floats, runs: Floats, step_budget: float) -> Action:
    source_spending = observations * costs
    scale = 1.0 / max(step_budget, source_spending.sum() + runs.sum())
    shares = np.empty(len(source_spending) + len(runs), dtype=np.float32)
    for source in range(len(source_spending)):
        shares[source] = source_spending[source] * scale
    cell_shares = shares[len(source_spending) :]
    for cell in range(len(runs)):
        cell_shares[cell] = runs[cell] * scale
    return shares
