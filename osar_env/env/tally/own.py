"""`TallyEnv`: the tally's spaces and rules, on a user's own problem."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from ...core.problem import POSTERIOR, Problem
from ...errors import EpisodeError, InputError, require_count, require_known, suggests_options
from ...problems import changed
from ...support.numeric import Floats
from ..allocation import AllocationEnv, ProblemDrawer
from ..design import Wishes
from ..hindsight import POSTERIOR_DRAWS, posterior_truths
from .keeper import Keeper
from .layout import LARGE, SMALL, STEPS
from .spending import pick_of
from .vector import REWARDS, Hindsight


class _Full(AllocationEnv):
    takes_any_shape = True

    def buy(self, actions: list[Any]) -> Any:
        """With no reward, and so no fit. Yields each observation."""
        for action in actions:
            if not self.ledger.exhausted:
                self._buy(action)
                yield self.ledger.observation()


@suggests_options
class TallyEnv(gym.Env[Any, Any]):
    """Your own problem, with the observation, the action and the reward of `OSAR/Procedural-v0`.

    Args:
        problem: A `Problem` with its `mean` or `best`, or a function that draws one from a
            generator. Draw θ₀ from the prior, or a policy can learn the answer by heart.
        small: Room for 8 solutions and 4 sources, in place of 64 and 16.
        actions: "continuous" or "discrete".
        flat: False for a dict of `solutions`, `sources` and `episode` in place of one vector.
        reward: "preference", or "opportunity-cost", which needs `mean`.
        posterior_draws: The last reward averages `mean` over so many draws of θ. With 0, or for a
            problem that is not drawn, it is at θ₀.
    """

    def __init__(
        self,
        problem: Problem | ProblemDrawer,
        *,
        small: bool = False,
        actions: str = "continuous",
        flat: bool = True,
        reward: str = REWARDS[0],
        posterior_draws: int = POSTERIOR_DRAWS,
        render_mode: None = None,
    ) -> None:
        require_known("reward", reward, REWARDS)
        if not (callable(problem) or isinstance(problem, Problem)):
            raise InputError(
                f"Expected a Problem or a function that draws one, not {problem!r:.60}."
            )
        self.layout, self._is_flat, self._reward = SMALL if small else LARGE, flat, reward
        self.observation_space, self.action_space = self.layout.spaces(actions, flat)
        self._draws = require_count("posterior_draws", posterior_draws, least=0) * callable(problem)
        designed = changed(problem, Wishes(POSTERIOR, skips_initial_runs=True).granted)
        self._full = _Full(designed, step_budget=1000, reward="terminal")
        if reward != "preference" and self._full.problem.true_means is None:
            raise InputError(f"The reward {reward!r} needs the problem's `mean` and truth.")
        self._keeper = Keeper(self._full.description, self.layout, 0)
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        full, self._running = self._full, False
        full.np_random = self.np_random
        observation, _ = full.reset(options=options)
        self._rng = np.random.default_rng(self.np_random.integers(2**63))
        self._keeper = Keeper(full.description, self.layout, int(self._rng.integers(2**63)))
        self._keeper.update(observation)
        # As `procedural`'s unit, but over the first posterior, since a prior may be improper.
        truths = [
            full.problem,
            *posterior_truths(full.problem, full.ledger, self._draws, self._rng),
        ]
        costs = np.sort([_costs_of(truth) * ~truth.truly_best for truth in truths]).mean(axis=0)
        self._unit = costs[math.ceil(len(costs) ** 0.5) - 1] or costs[-1] or 1.0
        self._judge([full.problem])
        self._value, self._running = 0.0, True
        return self._observe(), self._info()

    def _judge(self, truths: list[Any]) -> None:
        self._costs = np.mean(list(map(_costs_of, truths)), axis=0) / self._unit
        self._preference = np.mean([truth.truly_good for truth in truths], axis=0)

    def _observe(self) -> Any:
        if self._running:
            self._sight = self._keeper.sight(self._keeper.steps >= STEPS)
        features = self._sight.features.copy()
        return features if self._is_flat else self.layout.rows(features)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise EpisodeError("No episode is running: call reset() before step().")
        full, keeper = self._full, self._keeper
        action = self.layout.checked(action, (), self.action_space.shape == ())
        is_last, self._running = keeper.steps >= STEPS, False  # Should the simulator fail.
        if is_last:
            keeper.pick = pick_of(action, self._sight.solution_order)
            self._judge(
                posterior_truths(full.problem, full.ledger, self._draws, self._rng)
                or [full.problem]
            )
        for observation in full.buy([] if is_last else keeper.buy(action, self._sight)):
            keeper.update(observation)
        values = self._preference if self._reward == "preference" else -self._costs
        before, self._value, self._running = self._value, float(values[keeper.pick]), not is_last
        return self._observe(), self._value - before, is_last, False, self._info()

    def _info(self) -> dict[str, Any]:
        problem, pick, is_over = self._full.problem, self._keeper.pick, not self._running
        return {
            "solutions": float(len(problem.solutions)),
            "sources": float(len(problem.sources)),
            "budget": float(problem.budget),
            "spent": float(self._full.ledger.spent * problem.run_cost),
            "is_success": float(is_over and problem.truly_good[pick]),
            "preference": float(self._preference[pick]) if is_over else -1.0,
            "opportunity_cost": float(self._costs[pick]) if is_over else -1.0,
        }

    def hindsight(self) -> Hindsight:
        """It is the truth, so it is for a learner's loss and never for its policy."""
        padding = 0, self.layout.solutions - len(self._costs)
        truths = (np.pad(values, padding) for values in (self._costs, self._preference))
        return Hindsight(self._sight.solution_order.copy(), *truths)


def _costs_of(truth: Any) -> Floats:
    """With no `mean`, every wrong solution costs 1."""
    return np.asarray(1.0 * ~truth.truly_good if truth.true_costs is None else truth.true_costs)
