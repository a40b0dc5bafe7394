"""The environment in which agents are evaluated."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.description import Description
from ...core.problem import Problem
from ...env.allocation import DEFAULT_STEP_BUDGET, AllocationEnv, ProblemDrawer
from ...env.design import Wishes, describe
from ...env.hindsight import posterior_truths
from ...errors import InputError, require_count

_DRAWS_KEY = 0xD2A35


class EvaluationEnv(AllocationEnv):
    """An agent reads the description and not the spaces, so each problem may have its own shape.

    With `rounds` it is as a study: a step spends at most the budget over that, and is dear.
    """

    takes_any_shape = True

    def __init__(
        self,
        problem: Problem | ProblemDrawer,
        wishes: Wishes,
        rounds: int | None = None,
        **options: Any,
    ) -> None:
        self._rounds = None if rounds is None else require_count("rounds", rounds)
        self._is_step_given = "step_budget" in options
        if self._rounds and self._is_step_given:
            raise InputError("Give rounds or a step_budget, since each sets the other.")
        options.setdefault("step_budget", max(DEFAULT_STEP_BUDGET, wishes.least_step_budget))
        super().__init__(problem, reward="terminal", **options)

    def _describe(self, problem: Problem) -> Description:
        if self._rounds:
            described = describe(problem, problem.budget / problem.run_cost / self._rounds)
            return replace(described, in_rounds=described.follows_posterior)
        # With no initial runs, a step must be able to run every solution in one block.
        needs_block = problem.initial_simulations == 0 and not self._is_step_given
        return describe(problem, max(self._step_budget, needs_block * len(problem.solutions)))

    def averaged(self, chosen: int, draws: int, seed: int) -> tuple[float, float]:
        """For a drawn problem, a solution's opportunity cost and preference in hindsight."""
        rng = np.random.default_rng([seed, _DRAWS_KEY])
        truths = posterior_truths(self.problem, self.ledger, draws * self.draws_problems, rng)
        if not truths:
            return np.nan, np.nan
        costs: list[Any] = [truth.true_costs for truth in truths]
        cost = float(np.mean(costs, axis=0)[chosen]) / (self.problem.cost_unit or 1.0)
        return cost, float(np.mean([truth.truly_best[chosen] for truth in truths]))
