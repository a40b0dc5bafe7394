"""From a problem to its public description: the design points, and which are run first."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..belief.inputs.joint import posterior_quantiles
from ..belief.ridge.kernel_fit import MAX_FITTED_POINTS
from ..description import Description
from ..errors import InputError
from ..problem import DESIGNS, Problem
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
        min_share=problem.min_share or min(1e-4, 0.05 / (len(points) + len(problem.sources))),
        follows_posterior=follows,
        common_random_numbers=follows and bool(problem.common_random_numbers),
        tolerance=float(problem.tolerance),
        relative_tolerance=float(problem.relative_tolerance),
    )


def new_ledger(problem: Problem, description: Description, supply: Floats) -> Ledger:
    kind = BlockLedger if description.follows_posterior else FixedLedger
    return kind(problem, description, supply)


def wished_design(agent: Any) -> str | None:
    """What an agent says that it plays on."""
    design = getattr(agent, "design", None)
    # An agent of an earlier release may keep something of its own under this name.
    return design if isinstance(design, str) and design in DESIGNS else None


def with_design(problem: Problem, design: str | None) -> Problem:
    """Grant an agent's wish, unless the problem names a design or its support settles it."""
    if (
        design is None
        or problem.design
        or problem.follows_posterior
        or not problem.space.continuous
    ):
        return problem
    return replace(problem, design=design)
