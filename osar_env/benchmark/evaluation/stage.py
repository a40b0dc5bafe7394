"""The environment in which agents are evaluated."""

from typing import Any

from ...core.problem import Problem
from ...env.allocation import DEFAULT_STEP_BUDGET, AllocationEnv, ProblemDrawer
from ...env.design import Wishes


class EvaluationEnv(AllocationEnv):
    """An agent reads the description and not the spaces, so each problem may have its own shape."""

    takes_any_shape = True

    def __init__(self, problem: Problem | ProblemDrawer, wishes: Wishes, **options: Any) -> None:
        self._is_step_given = "step_budget" in options
        options.setdefault("step_budget", max(DEFAULT_STEP_BUDGET, wishes.least_step_budget))
        super().__init__(problem, reward="terminal", **options)

    def _step_budget_for(self, problem: Problem) -> float:
        # With no initial runs, a step must be able to run every solution in one block.
        needs_block = problem.initial_simulations == 0 and not self._is_step_given
        return max(self._step_budget, float(needs_block * len(problem.solutions)))
