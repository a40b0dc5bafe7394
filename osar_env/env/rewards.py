"""Rewards. Each built-in one is the change in a value that is read off the belief.

The true best is a set: it takes in exact ties, and all that is within the problem's tolerance.
"""

import math
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from ..belief.joint.model import JointBelief
from ..belief.models import Model, leader_of
from ..belief.ridge.plug_in import PlugInBelief
from ..core.problem import Problem
from ..errors import InputError, blaming
from ..support.numeric import Flags, Floats

Estimator = PlugInBelief | Model
_LEAST_PREFERENCE = 1e-15
_LEAST_COST = 0.1
"""Of `log-cost`: a share of a near miss's cost, which keeps the best solution's finite."""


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
    return math.nan if problem.true_costs is None else float(problem.true_costs[chosen])


_UNDER_WAY = {
    "spent": 0.0,
    "best": -1.0,
    "recommendation": -1.0,
    "is_success": 0.0,
    "opportunity_cost": -1.0,
}
INFO_KEYS = tuple(_UNDER_WAY)


def outcome(problem: Problem, spent: float, chosen: int | None) -> dict[str, Any]:
    """A step's `info`. What is unknown, or is asked before the end, is −1."""
    info = _UNDER_WAY.copy()
    info["spent"] = spent * problem.run_cost
    if chosen is not None:
        info["recommendation"] = float(chosen)
        info["is_success"] = float(problem.truly_good[chosen])
        if problem.true_best is not None:
            info["best"] = float(problem.true_best)
        if problem.true_means is not None:
            info["opportunity_cost"] = opportunity_cost(problem, chosen)
    return info


def _true_best_preference(belief: Estimator, problem: Problem) -> float:
    return float(sum(belief.preference()[problem.truly_good].tolist()))


def _log_odds(belief: Estimator, problem: Problem) -> float:
    # Summing the others keeps the digits that 1 − p would lose.
    preference = belief.preference()
    ours, others = float(preference @ problem.truly_good), float(preference @ ~problem.truly_good)
    return math.log(max(ours, _LEAST_PREFERENCE) / max(others, _LEAST_PREFERENCE))


def _saving(belief: Estimator, problem: Problem) -> float:
    """Minus the opportunity cost, over that of the median wrong choice, so that it has no unit."""
    wrong = [opportunity_cost(problem, i) for i in np.flatnonzero(~problem.truly_best).tolist()]
    return -opportunity_cost(problem, recommendation(belief)) / median(wrong) if wrong else 0.0


def _log_saving(belief: Estimator, problem: Problem) -> float:
    """Minus the logarithm of the true opportunity cost, averaged over the belief's preference.

    A belief that is sure and wrong earns nothing, so a policy cannot gain by fooling it.
    """
    costs = problem.true_costs
    assert costs is not None
    if not len(wrong := np.sort(costs[~problem.truly_best & (costs > 0)])):
        return 0.0
    near_miss = wrong[int(len(wrong) ** 0.5) - 1]
    return -float(belief.preference() @ np.log(costs / near_miss + _LEAST_COST))


def confidence(belief: Any, problem: Problem | None = None) -> float:
    return float(belief.good_enough()[leader_of(belief)])


def _sureness(belief: Any) -> float:
    """That no solution meets the targets is an answer too."""
    none_feasible = belief.none_feasible() if isinstance(belief, JointBelief) else 0.0
    return max(confidence(belief), none_feasible)


VALUES: dict[str, Callable[[Estimator, Problem], float]] = {
    "preference": _true_best_preference,
    "log-odds": _log_odds,
    "terminal": _true_best_preference,
    "confidence": confidence,
    "opportunity-cost": _saving,
    "log-cost": _log_saving,
}


def _standing(belief: Estimator, problem: Problem, spent: float, terminated: bool) -> Standing:
    means = None if problem.true_means is None else problem.true_means.copy()
    good, preference = problem.truly_good.copy(), belief.preference().copy()
    return Standing(
        preference, recommendation(belief), confidence(belief), good, means, spent, terminated
    )


def _own_reward(function: RewardFunction, before: Standing, after: Standing) -> float:
    with blaming("The reward function"):
        reward = float(function(before, after))
    if not math.isfinite(reward):
        raise InputError(f"The reward function returned {reward}.")
    return reward


class Referee:
    """Says after each step of one episode what it earned, and whether the episode is over."""

    def __init__(
        self,
        problem: Problem,
        reward: str | RewardFunction,
        belief: Estimator,
        spent: float,
    ) -> None:
        self._problem, self._reward = problem, reward
        if callable(reward):
            self._standing = _standing(belief, problem, spent, False)
        else:
            self._value = 0.0 if reward == "terminal" else VALUES[reward](belief, problem)

    def judge(
        self, belief: Estimator, spent: float, exhausted: bool, stop: float | None
    ) -> tuple[float, bool]:
        """`stop` is the confidence at which the episode ends."""
        reward = self._reward
        over = exhausted or (stop is not None and _sureness(belief) >= stop)
        if callable(reward):
            earlier, self._standing = self._standing, _standing(belief, self._problem, spent, over)
            return _own_reward(reward, earlier, self._standing), over
        if reward == "terminal" and not over:
            return 0.0, False
        before, self._value = self._value, VALUES[reward](belief, self._problem)
        return self._value - before, over
