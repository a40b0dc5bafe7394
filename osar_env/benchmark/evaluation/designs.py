"""Move a problem to the only design that an agent plays on. Its budget, data and truth stay."""

from dataclasses import replace

from ...core.problem import POSTERIOR, Problem
from ...env.design import Wishes

START_SHARE = 0.5
"""Of the budget, for a fixed design's first runs. `benchmarks/starts.py` chose it."""
_FEWEST_POINTS = 2


def on_own_design(problem: Problem, wishes: Wishes) -> Problem:
    """If there is no such design, the problem stays as it is, and the agent declines it."""
    if wishes.needs_posterior_design and not problem.follows_posterior:
        return replace(problem, design=POSTERIOR, initial_simulations=None)
    if wishes.needs_fixed_design and problem.follows_posterior:
        return on_fixed_design(problem, START_SHARE)
    return problem


def on_fixed_design(problem: Problem, start_share: float) -> Problem:
    """Every solution is first run at as many points as that share of the budget pays for."""
    space = problem.space
    if space.raw or problem.constraints or not (problem.sources and space.bounded):
        return problem
    repeats = 2 if problem.variance is None else 1
    runs_a_point = repeats * len(problem.solutions)
    moving_points = int(space.continuous)
    budget = (problem.budget - _first_data_cost(problem)) / problem.run_cost
    if (_FEWEST_POINTS + moving_points) * runs_a_point > budget:
        return problem
    points = max(int(start_share * budget / runs_a_point) - moving_points, _FEWEST_POINTS)
    return replace(problem, design="halton", initial_simulations=repeats, initial_points=points)


def _first_data_cost(problem: Problem) -> float:
    return sum(
        source.cost * max(problem.initial_observations - source.in_hand.size, 0)
        for source in problem.sources
        if not source.closed
    )
