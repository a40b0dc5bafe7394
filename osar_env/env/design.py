"""From a problem to its public description: the design points, and which are run first."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..belief.inputs.joint import posterior_quantiles
from ..belief.ridge.kernel_fit import MAX_FITTED_POINTS
from ..core.description import Description
from ..core.factors import factors_of
from ..core.problem import DESIGNS, POSTERIOR, Problem
from ..errors import InputError, require_known
from ..support.numeric import Floats, Ints, squared_distances
from .block_ledger import BlockLedger
from .fixed_ledger import FixedLedger
from .ledger import Ledger


def design_points(problem: Problem) -> Floats:
    """(B, P): the support if it is finite. The same in every episode, even from the prior."""
    space, size = problem.space, problem.wanted_design_size
    if not space.continuous:
        return space.grid()
    if problem.design in (None, "halton"):
        return space.halton(size)
    if problem.design == "prior":
        uniforms = np.random.default_rng(0).random((size, space.dimension))
        return posterior_quantiles(space, np.zeros((len(space.sources), 3)), uniforms)
    if space.grid_size(2) > size:
        raise InputError(f"A grid design needs a design_size of at least {space.grid_size(2)}.")
    levels = 2
    while space.grid_size(levels + 1) <= size:
        levels += 1
    return space.grid(levels)


@lru_cache(maxsize=16)
def _spread_order(points_bytes: bytes, dimension: int, size: int) -> Ints:
    """Start in the middle, then always take the point farthest from those taken."""
    points = np.frombuffer(points_bytes).reshape(-1, dimension).copy()
    order = [int(squared_distances(np.full((1, dimension), 0.5), points).argmin())]
    distances = np.full(len(points), np.inf)
    while len(order) < size:
        distances = np.minimum(distances, squared_distances(points[order[-1:]], points)[0])
        order.append(int(distances.argmax()))
    return np.concatenate([order, np.delete(np.arange(len(points)), order)])


def _fixed_design(problem: Problem) -> tuple[Floats, Ints]:
    points = design_points(problem)
    initial = min(problem.initial_points or len(points), len(points))
    spread = initial if initial < len(points) else min(initial, MAX_FITTED_POINTS)
    unit = problem.space.to_unit(points).round(12)
    return points, _spread_order(unit.tobytes(), unit.shape[1], spread)[:initial].copy()


def describe(problem: Problem, step_budget: float) -> Description:
    follows = problem.follows_posterior
    nowhere = np.empty((0, problem.space.dimension)), np.empty(0, dtype=np.int64)
    points, initial_points = nowhere if follows else _fixed_design(problem)
    return Description(
        n_solutions=len(problem.solutions),
        space=problem.space,
        points=points,
        initial_points=initial_points,
        maximize=bool(problem.maximize),
        known_variance=problem.variance is not None,
        budget=float(problem.budget / problem.run_cost),
        step_budget=step_budget,
        min_share=problem.min_share or min(1e-4, 0.05 / max(len(points) + len(problem.sources), 1)),
        follows_posterior=follows,
        common_random_numbers=follows and bool(problem.common_random_numbers),
        tolerance=float(problem.tolerance),
        relative_tolerance=float(problem.relative_tolerance),
        known_factors=factors_of(problem.solutions) if follows else None,
        limits=tuple(constraint.limit for constraint in problem.parsed_constraints),
        baseline=problem.baseline_index,
        assurance=float(problem.assurance or 0.0),
    )


def new_ledger(problem: Problem, description: Description, supply: Floats) -> Ledger:
    kind = BlockLedger if description.follows_posterior else FixedLedger
    return kind(problem, description, supply)


class Wishes(NamedTuple):
    """What an agent asks of its environment. They hold where the problem does not say otherwise."""

    design: str | None = None
    least_step_budget: float = 0.0
    skips_initial_runs: bool = False
    needs_fixed_design: bool = False
    needs_posterior_design: bool = False
    """Like the one before: it plays on no other. An evaluation then overrules the problem."""

    @classmethod
    def of(cls, agent: Any) -> "Wishes":
        design = getattr(agent, "design", None)
        if design is not None:
            require_known("design of an agent", design, DESIGNS)
        return cls(
            design=design,
            least_step_budget=getattr(agent, "least_step_budget", 0.0),
            skips_initial_runs=bool(getattr(agent, "skips_initial_runs", False)),
            needs_fixed_design=bool(getattr(agent, "needs_fixed_design", False)),
            needs_posterior_design=bool(getattr(agent, "needs_posterior_design", False)),
        )

    def granted(self, problem: Problem) -> Problem:
        changes: dict[str, Any] = {}
        is_open = problem.space.continuous and not (problem.design or problem.follows_posterior)
        if self.design and is_open:
            changes["design"] = self.design
        follows = problem.follows_posterior or changes.get("design") == POSTERIOR
        if self.skips_initial_runs and follows and problem.initial_simulations is None:
            changes["initial_simulations"] = 0
        return replace(problem, **changes) if changes else problem
