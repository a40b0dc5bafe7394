"""`TallyEnv`: the tally's spaces and rules, on a user's own problem."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from ...core.problem import POSTERIOR, Problem
from ...errors import (
    EpisodeError,
    InputError,
    require_count,
    require_flag,
    require_known,
    suggests_options,
)
from ...problems import changed
from ...support.numeric import Floats
from ..allocation import AllocationEnv, ProblemDrawer
from ..design import Wishes
from ..hindsight import POSTERIOR_DRAWS, posterior_truths
from .layout import STEPS, Layout, Setting, require_steps
from .picture import RENDERING, rendered
from .run_table import RunTable
from .spending import pick_of
from .tracker import Sight, Tracker
from .vector import REWARDS, Hindsight


class _Full(AllocationEnv):
    """The full environment, which does the buying and the running."""

    takes_any_shape = True

    def buy(self, actions: list[Any]) -> Any:
        """With no reward, and so no fit. Yields each observation."""
        for action in actions:
            if not self.ledger.exhausted:
                self._buy(action)
                yield self.ledger.observation()


@suggests_options
class TallyEnv(gym.Env[Any, Any]):
    """Your own problem, with the observation, the action and the reward of `OSAR/Procedural-v1`.

    Args:
        problem: A `Problem` with its `mean` or `best`, or a function that draws one from a
            generator. Draw θ₀ from the prior, or a policy can learn the answer by heart.
        small: Room for 8 solutions and 4 sources, in place of 64 and 16.
        raw: The observation of `OSAR/ProceduralRaw-v0`, in place of the tally.
        drawn: Whether the observation makes use of what the runs tell of their draws.
        steps: That buy, from 1 to 256.
        actions: "continuous" or "discrete".
        flat: False for a dict of `solutions`, `sources` and `episode` in place of one vector.
        reward: "preference", or "opportunity-cost", which needs `mean`.
        posterior_draws: The last reward averages `mean` over so many draws of θ. With 0, or for a
            problem that is not drawn, it is at θ₀.
        render_mode: "rgb_array" or "ansi".
    """

    metadata = RENDERING

    def __init__(
        self,
        problem: Problem | ProblemDrawer,
        *,
        small: bool = False,
        raw: bool = False,
        drawn: bool = True,
        steps: int = STEPS,
        actions: str = "continuous",
        flat: bool = True,
        reward: str = REWARDS[0],
        posterior_draws: int = POSTERIOR_DRAWS,
        render_mode: str | None = None,
    ) -> None:
        require_known("reward", reward, REWARDS)
        require_count("posterior_draws", posterior_draws, least=0)
        if render_mode is not None:
            require_known("render mode", render_mode, RENDERING["render_modes"])
        if not (callable(problem) or isinstance(problem, Problem)):
            raise InputError(
                f"Expected a Problem or a function that draws one, not {problem!r:.60}."
            )
        self.layout = Layout.chosen(small, raw)
        self.render_mode = render_mode
        self.observation_space, self.action_space = self.layout.spaces(actions, flat)
        self._setting = Setting(require_flag("drawn", drawn), require_steps(steps))
        self._setting.mark(self.observation_space)
        self._is_flat = flat
        self._reward = reward
        self._draws = posterior_draws if callable(problem) else 0
        designed = changed(problem, Wishes(POSTERIOR, skips_initial_runs=True).granted)
        self._full = _Full(designed, step_budget=1000, reward="terminal")
        if reward != "preference" and self._full.problem.true_means is None:
            raise InputError(f"The reward {reward!r} needs the problem's `mean` and truth.")
        # It refuses a problem that does not fit.
        self._tracker = Tracker(self._full.description, self.layout, self._setting, 0)
        self._sight: Sight | None = None
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self._running = False
        full = self._full
        full.np_random = self.np_random
        observation, _ = full.reset(options=options)
        self._rng = np.random.default_rng(self.np_random.integers(2**63))
        rounding_seed = int(self._rng.integers(2**63))
        self._tracker = Tracker(full.description, self.layout, self._setting, rounding_seed)
        self._tracker.update(observation)
        self._unit = self._cost_unit()
        self._judge([full.problem])
        self._value = 0.0
        self._running = True
        return self._observe(), self._info()

    def _posterior_truths(self) -> list[Any]:
        return posterior_truths(self._full.problem, self._full.ledger, self._draws, self._rng)

    def _cost_unit(self) -> float:
        """As `procedural`'s, but over the first posterior, since a prior may be improper."""
        truths = [self._full.problem, *self._posterior_truths()]
        costs = [np.where(truth.truly_best, 0.0, _costs_of(truth)) for truth in truths]
        by_rank = np.sort(costs).mean(axis=0)
        return float(by_rank[math.ceil(len(by_rank) ** 0.5) - 1] or by_rank[-1] or 1.0)

    def _judge(self, truths: list[Any]) -> None:
        self._costs = np.mean(list(map(_costs_of, truths)), axis=0) / self._unit
        self._preference = np.mean([truth.truly_good for truth in truths], axis=0)

    @property
    def _latest(self) -> Sight:
        if self._sight is None:
            raise EpisodeError("The episode has not begun: call reset() first.")
        return self._sight

    def _observe(self) -> Any:
        if self._running:
            self._sight = self._tracker.sight(self._tracker.steps >= self._setting.steps)
        features = self._latest.features.copy()
        return features if self._is_flat else self.layout.rows(features)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise EpisodeError("No episode is running: call reset() before step().")
        tracker = self._tracker
        action = self.layout.checked(action, (), self.action_space.shape == ())
        is_last = tracker.steps >= self._setting.steps
        self._running = False  # It stays so if the simulator fails.
        if is_last:
            tracker.pick = pick_of(action, self._latest.solution_order)
            self._judge(self._posterior_truths() or [self._full.problem])
        else:
            for observation in self._full.buy(tracker.buy(action, self._latest)):
                tracker.update(observation)
            self._running = True
        values = self._preference if self._reward == "preference" else -self._costs
        reward = float(values[tracker.pick]) - self._value
        self._value = float(values[tracker.pick])
        return self._observe(), reward, is_last, False, self._info()

    def _info(self) -> dict[str, Any]:
        problem, pick = self._full.problem, self._tracker.pick
        is_over = not self._running
        return {
            "solutions": float(len(problem.solutions)),
            "sources": float(len(problem.sources)),
            "budget": float(problem.budget),
            "spent": float(self._full.ledger.spent * problem.run_cost),
            "is_success": float(is_over and problem.truly_good[pick]),
            "preference": float(self._preference[pick]) if is_over else -1.0,
            "opportunity_cost": float(self._costs[pick]) if is_over else -1.0,
        }

    def runs(self, length: int | None = None) -> RunTable:
        """Every run so far, padded to this `length`."""
        return self._latest.runs(length)

    def hindsight(self) -> Hindsight:
        """It is the truth, so it is for a learner's loss and never for its policy."""
        padding = 0, self.layout.solutions - len(self._costs)
        return Hindsight(
            rows=self._latest.solution_order.copy(),
            costs=np.pad(self._costs, padding),
            preference=np.pad(self._preference, padding),
        )

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        history = self._latest.history
        in_hand = np.array([source.in_hand.size for source in self._full.problem.sources])
        return rendered(history, in_hand, self.render_mode)


def _costs_of(truth: Any) -> Floats:
    """With no `mean`, every wrong solution costs 1."""
    return np.asarray(1.0 * ~truth.truly_good if truth.true_costs is None else truth.true_costs)
