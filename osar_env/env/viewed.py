"""The environment as reinforcement learning wants it. See docs/views.md."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from ..belief.models import Model
from ..core.problem import Problem
from ..errors import EpisodeError, require_known
from ..support.numeric import Action, Flags
from .allocation import AllocationEnv, ProblemDrawer, env_options
from .views.base import ACTIONS, View
from .views.compact import CompactView
from .views.plain import PlainView
from .views.wide import AdvisedWideView, WideView


def view_options() -> list[str]:
    return [name for name in env_options() if name != "estimator"] + ["actions"]


def view_spaces(
    view: type[View], slots: int, actions: str
) -> tuple[gym.Space[Any], gym.Space[Any]]:
    """Of the observation and of the action."""
    observations = gym.spaces.Box(-1.0, 1.0, (view.observation_size(slots),), np.float32)
    if actions == "discrete":
        return observations, gym.spaces.Discrete(slots)
    return observations, gym.spaces.Box(-1.0, 1.0, (slots,), np.float32)


class ViewedEnv(gym.Env[Action, Any]):
    """It is an environment and not a wrapper, so that `unwrapped` keeps the view's spaces."""

    metadata = AllocationEnv.metadata
    view_type: ClassVar[type[View]]

    def __init__(
        self, problem: Problem | ProblemDrawer, *, actions: str = ACTIONS[0], **options: Any
    ) -> None:
        for name in options:
            require_known("option", name, view_options())
        require_known("kind of actions", actions, ACTIONS)
        self.full = AllocationEnv(problem, estimator="integrated", **options)
        self._actions = actions
        self.full.takes_any_shape = self.view_type.fits_any_shape
        self.render_mode = self.full.render_mode
        slots = self.view_type.slots(self.full.description.n_sources)
        self.observation_space, self.action_space = view_spaces(self.view_type, slots, actions)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Action, dict[str, Any]]:
        super().reset(seed=seed)
        self.full.np_random = self.np_random
        _, info = self.full.reset(options=options)
        assert isinstance(self.full.belief, Model)
        self.view = self.view_type(self.full.description, self.full.belief, self._actions)
        return self.view.encode(), self._with_mask(info)

    def step(self, action: Any) -> tuple[Action, float, bool, bool, dict[str, Any]]:
        self.full.require_running()
        full_action = self.view.decode(action)
        reward, terminated, info = self.full.advance(full_action, self.view.until)
        return self.view.encode(), reward, terminated, False, self._with_mask(info)

    def action_masks(self) -> Flags:
        """Which slots hold an option. MaskablePPO asks under this name."""
        if not hasattr(self, "view"):
            raise EpisodeError("There is no mask before reset().")
        return self.view.mask()

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self._actions == "discrete":
            info["action_mask"] = self.view.mask().astype(np.int8)
        return info

    def render(self) -> Any:
        return self.full.render()


class CompactEnv(ViewedEnv):
    """An `AllocationEnv` seen through the compact view, which holds descent's advice.

    Action:
        Eight weights in [−1, 1]: four sources, then four solutions, by falling usefulness. With
        `actions="discrete"`, the one that gets the step.
    Observation:
        54 unit-free features in [−1, 1].
    Reward, Start, End:
        As `AllocationEnv` with `estimator="integrated"`, whose other arguments it takes.
    """

    view_type = CompactView


class PlainEnv(ViewedEnv):
    """An `AllocationEnv` seen through the plain view, which holds features of the posterior.

    Action:
        Twenty weights in [−1, 1]: twelve sources in the problem's order, then the eight likeliest
        solutions. With `actions="discrete"`, the one that gets the step.
    Observation:
        326 unit-free features in [−1, 1]. Each source beyond twelve adds a weight and 16 features.
    Reward, Start, End:
        As `AllocationEnv` with `estimator="integrated"`, whose other arguments it takes.
    """

    view_type = PlainView


class WideEnv(ViewedEnv):
    """Behind `OSAR/RegimesPlain-v0`: thirteen groups of sources or solutions, for any problem."""

    view_type = WideView


class AdvisedWideEnv(ViewedEnv):
    """Behind `OSAR/RegimesCompact-v0`: the same, with descent's advice."""

    view_type = AdvisedWideView
