"""The environments that the learner plays: whole episodes, in twins that share a seed."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from osar_env.env.tally.layout import LARGE
from osar_env.env.tally.vector import Hindsight, ProceduralVectorEnv

from .network import KNOBS, as_action

SILENT_EVERY = 4
"""In one rollout of so many the runs tell nothing of their draws, as many users' cannot."""


class Twins(VecEnv):
    """Environments that start and end together. Neighbours play the same problem.

    An action is the knobs, the log chances and the pick.
    """

    def __init__(self, envs: Any) -> None:
        """`envs` is a Gymnasium vector environment that does not reset by itself."""
        self.envs = envs
        actions = gym.spaces.Box(-1e5, 1e5, (KNOBS + LARGE.solutions + 1,), np.float32)
        super().__init__(envs.num_envs, envs.single_observation_space, actions)
        self.truth: Hindsight
        """Of the last whole episodes. Its `rows` have a first axis for the steps."""
        self._rollouts = 0

    def _hindsight(self) -> Hindsight:
        if isinstance(self.envs, ProceduralVectorEnv):
            return self.envs.hindsight()
        by_copy = self.envs.call("hindsight")
        return Hindsight._make(map(np.array, zip(*by_copy, strict=True)))

    def reset(self) -> Any:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
            self._reset_seeds()
        self._rollouts += 1
        if isinstance(self.envs, ProceduralVectorEnv):
            self.envs.problems.drawn = self._rollouts % SILENT_EVERY != 0
        seeds = self._rng.integers(2**62, size=self.num_envs // 2).repeat(2)
        self._observations, _ = self.envs.reset(seed=seeds.tolist())
        self._rows_by_step: list[Any] = []
        return self._observations

    def step_async(self, actions: Any) -> None:
        knobs, log_chances, picks = np.split(actions, [KNOBS, -1], axis=1)
        self._actions = as_action(LARGE.rows(self._observations), knobs, log_chances, picks[:, 0])

    def step_wait(self) -> Any:
        self._rows_by_step.append(self._hindsight().rows)
        self._observations, rewards, ended, _, _ = self.envs.step(self._actions)
        if ended.all():
            self.truth = self._hindsight()._replace(rows=np.array(self._rows_by_step))
            self.reset()
        return self._observations, rewards, ended, [{}] * self.num_envs

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        return [getattr(self.envs, method_name)(*arguments, **options)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs
