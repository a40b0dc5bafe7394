"""The environments of one process."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...support.numeric import Action, Flags, Floats
from ..rewards import INFO_KEYS

Maker = Callable[[], gym.Env[Any, Any]]
Visit = Callable[[gym.Env[Any, Any]], Any]


class Rows(NamedTuple):
    """One for each environment."""

    observations: Action
    infos: Floats
    """In the order of `INFO_KEYS`."""
    rewards: Floats
    terminated: Flags


class Shard:
    def __init__(self, makers: Sequence[Maker]) -> None:
        self.envs: list[Any] = [make() for make in makers]
        size, features = len(makers), self.envs[0].observation_space.shape[0]
        self._rows = Rows(
            np.zeros((size, features), np.float32),
            np.zeros((size, len(INFO_KEYS))),
            np.zeros(size),
            np.zeros(size, dtype=bool),
        )

    def reset(self, chosen: Flags, seeds: Sequence[int | None]) -> Rows:
        for n in np.flatnonzero(chosen).tolist():
            self._rows.observations[n], info = self.envs[n].reset(seed=seeds[n])
            self._write(n, 0.0, False, info)
        return self._rows

    def _write(self, n: int, reward: float, terminated: bool, info: dict[str, Any]) -> None:
        self._rows.rewards[n], self._rows.terminated[n] = reward, terminated
        self._rows.infos[n] = [info[key] for key in INFO_KEYS]

    def step(self, actions: Any, reset_at_once: bool) -> tuple[Rows, Rows | None]:
        """Those that had ended are reset instead. With `reset_at_once`, also the last rows."""
        rows, ended, last = self._rows, self._rows.terminated.copy(), None
        for n in np.flatnonzero(~ended).tolist():
            rows.observations[n], reward, terminated, _, info = self.envs[n].step(actions[n])
            self._write(n, reward, terminated, info)
        if reset_at_once and rows.terminated.any():
            last = Rows._make(array.copy() for array in rows)
            ended = last.terminated
        return self.reset(ended, [None] * len(ended)), last

    def visit(self, visits: dict[int, Visit]) -> dict[int, Any]:
        """Apply a function to each of some environments."""
        return {n: visit(self.envs[n]) for n, visit in visits.items()}

    def close(self) -> None:
        for env in self.envs:
            env.close()

    def itself(self) -> "Shard":
        """From another process, that is a copy."""
        return self
