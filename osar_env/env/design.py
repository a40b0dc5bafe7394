"""From a problem to its public description: the design points, and which are run first."""

from functools import lru_cache

import numpy as np

from ..belief.inputs.joint import posterior_quantiles
from ..belief.ridge.kernel_fit import MAX_FITTED_POINTS
from ..description import Description
from ..errors import InputError
from ..numeric import Floats, Ints, squared_distances
from ..problem import Problem


def design_points(problem: Problem) -> Floats:
    """(B, P): the support if it is finite. The same in every episode, even from the prior."""
    space, size = problem.space, problem.wanted_design_size
    if not space.continuous:
        return space.grid()
    if problem.design == "halton":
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


def describe(problem: Problem, step_budget: float) -> Description:
    points = design_points(problem)
    initial = min(problem.initial_points or len(points), len(points))
    spread = initial if initial < len(points) else min(initial, MAX_FITTED_POINTS)
    unit = problem.space.to_unit(points).round(12)
    return Description(
        n_solutions=len(problem.solutions),
        space=problem.space,
        points=points,
        initial_points=_spread_order(unit.tobytes(), unit.shape[1], spread)[:initial].copy(),
        maximize=bool(problem.maximize),
        known_variance=problem.variance is not None,
        budget=float(problem.budget),
        step_budget=step_budget,
        min_share=problem.min_share or min(1e-4, 0.05 / (len(points) + len(problem.sources))),
    )
