"""The environment as reinforcement learning wants it."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..belief.models import Model
from ..errors import require_known
from ..numeric import Action
from ..problem import Problem
from .allocation import AllocationEnv, ProblemDrawer, env_options
from .views.compact import ACTION_SIZE, OBSERVATION_SIZE, CompactView


def compact_options() -> list[str]:
    return [name for name in env_options() if name != "estimator"]


class CompactEnv(gym.Env[Action, Action]):
    """An `AllocationEnv` seen through the compact view. See docs/training.md.

    It is an environment and not a wrapper, so that `unwrapped` keeps the compact spaces.

    Action:
        Eight weights in [−1, 1]: four sources, then four solutions, by falling usefulness.
    Observation:
        54 unit-free features in [−1, 1].
    Reward, Start, End:
        As `AllocationEnv` with `estimator="integrated"`, whose other arguments it takes.
    """

    metadata = AllocationEnv.metadata

    def __init__(self, problem: Problem | ProblemDrawer, **options: Any) -> None:
        for name in options:
            require_known("option", name, compact_options())
        self.full = AllocationEnv(problem, estimator="integrated", **options)
        self.render_mode = self.full.render_mode
        self.action_space = gym.spaces.Box(-1.0, 1.0, (ACTION_SIZE,), np.float32)
        self.observation_space = gym.spaces.Box(-1.0, 1.0, (OBSERVATION_SIZE,), np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Action, dict[str, Any]]:
        super().reset(seed=seed)
        self.full.np_random = self.np_random
        _, info = self.full.reset(options=options)
        assert isinstance(self.full.belief, Model)
        self.view = CompactView(self.full.description, self.full.belief)
        return self.view.encode(), info

    def step(self, action: Action) -> tuple[Action, float, bool, bool, dict[str, Any]]:
        self.full.require_running()
        reward, terminated, info = self.full.advance(self.view.decode(action))
        return self.view.encode(), reward, terminated, False, info

    def render(self) -> Any:
        return self.full.render()
