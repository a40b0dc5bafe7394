"""Rewards. Each built-in one is the change in a value that is read off the belief.

The true best is a set: it takes in exact ties, and all that is within the problem's tolerance.
"""

import math
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ..belief.models import Model, leader_of
from ..belief.ridge.plug_in import PlugInBelief
from ..errors import InputError, blaming
from ..numeric import Flags, Floats
from ..problem import Problem

Estimator = PlugInBelief | Model
_LEAST_PREFERENCE = 1e-15


class Standing(NamedTuple):
    """What a user's reward function is shown, before and after a step. Arrays are (k,)."""

    preference: Floats
    recommendation: int
    confidence: float
    truly_good: Flags
    true_means: Floats | None
    spent: float
    terminated: bool


RewardFunction = Callable[[Standing, Standing], float]


def recommendation(belief: Estimator) -> int:
    return (
        int(belief.preference().argmax()) if isinstance(belief, PlugInBelief) else leader_of(belief)
    )


def opportunity_cost(problem: Problem, chosen: int) -> float:
    """NaN without the true means."""
    means = problem.true_means
    return math.nan if means is None else float(abs(means[chosen] - means[problem.true_best]))


INFO_KEYS = ("spent", "best", "recommendation", "is_success", "opportunity_cost")


def outcome(problem: Problem, spent: float, chosen: int | None) -> tuple[float, ...]:
    """The values of `INFO_KEYS`. What is unknown, or is asked before the end, is −1."""
    spent *= problem.run_cost
    if chosen is None:
        return spent, -1.0, -1.0, 0.0, -1.0
    best = -1.0 if problem.true_best is None else float(problem.true_best)
    cost = -1.0 if problem.true_means is None else opportunity_cost(problem, chosen)
    return spent, best, float(chosen), float(problem.truly_good[chosen]), cost


def _true_best_preference(belief: Estimator, problem: Problem) -> float:
    return float(belief.preference() @ problem.truly_good)


def _log_odds(belief: Estimator, problem: Problem) -> float:
    # Summing the others keeps the digits that 1 − p would lose.
    preference = belief.preference()
    ours, others = float(preference @ problem.truly_good), float(preference @ ~problem.truly_good)
    return math.log(max(ours, _LEAST_PREFERENCE) / max(others, _LEAST_PREFERENCE))


def _saving(belief: Estimator, problem: Problem) -> float:
    """Minus the opportunity cost, over that of the median wrong choice, so that it has no unit."""
    wrong = [opportunity_cost(problem, i) for i in np.flatnonzero(~problem.truly_best).tolist()]
    return -opportunity_cost(problem, recommendation(belief)) / median(wrong) if wrong else 0.0


def confidence(belief: Any, problem: Problem | None = None) -> float:
    return float(belief.good_enough()[leader_of(belief)])


VALUES: dict[str, Callable[[Estimator, Problem], float]] = {
    "preference": _true_best_preference,
    "log-odds": _log_odds,
    "terminal": _true_best_preference,
    "confidence": confidence,
    "opportunity-cost": _saving,
}


def standing(belief: Estimator, problem: Problem, spent: float, terminated: bool) -> Standing:
    means = None if problem.true_means is None else problem.true_means.copy()
    good, preference = problem.truly_good.copy(), belief.preference().copy()
    return Standing(
        preference, recommendation(belief), confidence(belief), good, means, spent, terminated
    )


def own_reward(function: RewardFunction, before: Standing, after: Standing) -> float:
    with blaming("The reward function"):
        reward = float(function(before, after))
    if not math.isfinite(reward):
        raise InputError(f"The reward function returned {reward}.")
    return reward
