"""The environments of one process."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...support.fast.bundle import compiled_list
from ...support.numeric import Action, Flags, Floats, Ints
from ..rewards import INFO_KEYS
from . import lanes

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
    """An episode runs in a lane if it can.

    Its environment then waits at the start, and catches up by replaying the actions whenever it is
    needed.
    """

    def __init__(self, makers: Sequence[Maker]) -> None:
        self.envs: list[Any] = [make() for make in makers]
        size, features = len(makers), self.envs[0].observation_space.shape[0]
        self._rows = Rows(
            np.zeros((size, features), np.float32),
            np.zeros((size, len(INFO_KEYS))),
            np.zeros(size),
            np.zeros(size, dtype=bool),
        )
        self.uses_lanes = True
        self.lanes: dict[int, lanes.Lane] = {}
        self._states: Any = None
        self._actions: list[list[Any]] = [[] for _ in makers]

    def reset(self, chosen: Flags, seeds: Sequence[int | None]) -> Rows:
        for n in np.flatnonzero(chosen).tolist():
            self._reset(n, seeds[n])
        return self._rows

    def _reset(self, n: int, seed: int | None = None) -> None:
        self.lanes.pop(n, None)
        self._actions[n], env = [], self.envs[n].unwrapped
        self._rows.observations[n], info = self.envs[n].reset(seed=seed)
        self._write(n, 0.0, False, info)
        if self.uses_lanes and env.view_type in lanes.ENCODERS and lanes.suits(env):
            lane = lanes.Lane(env)
            if self._states is None:
                self._states = compiled_list([lane.state] * len(self.envs))
            self._states[n] = lane.state
            self.lanes[n] = lane

    def _write(self, n: int, reward: float, terminated: bool, info: dict[str, Any]) -> None:
        self._rows.rewards[n], self._rows.terminated[n] = reward, terminated
        self._rows.infos[n] = [info[key] for key in INFO_KEYS]

    def step(self, actions: Any, reset_at_once: bool) -> tuple[Rows, Rows | None]:
        """Those that had ended are reset instead. With `reset_at_once`, also the last rows."""
        rows, ended = self._rows, self._rows.terminated.copy()
        running = np.flatnonzero(~ended).tolist()
        if places := [n for n in running if n in self.lanes]:
            self._step_lanes(np.array(places), actions)
        for n in running:
            if n in self.lanes:
                self._actions[n].append(actions[n])
                self._write(n, *self.lanes[n].judge())
            else:
                rows.observations[n], reward, terminated, _, info = self.envs[n].step(actions[n])
                self._write(n, reward, terminated, info)
        last = None
        if reset_at_once and rows.terminated.any():
            last = Rows._make(array.copy() for array in rows)
            ended = last.terminated
        for n in np.flatnonzero(ended).tolist():
            self._reset(n)
        return rows, last

    def _step_lanes(self, places: Ints, actions: Any) -> None:
        weights, env = actions, self.envs[0].unwrapped
        if actions.ndim == 1:
            chosen = actions[:, None] == np.arange(env.action_space.n)
            weights = np.where(chosen, 1, -1).astype(np.float32)
        for n in lanes.advance(self._states, places, weights).tolist():
            if not self.lanes[n].refit():
                self._catch_up(n)
        lanes.ENCODERS[env.view_type](self._states, places, self._rows.observations)

    def _catch_up(self, n: int) -> None:
        for action in self._actions[n]:
            self.envs[n].step(action)
        self.lanes.pop(n, None)
        self._actions[n] = []

    def visit(self, visits: dict[int, Visit], catch_up: bool) -> dict[int, Any]:
        """Apply a function to each of some environments."""
        for n in visits if catch_up else ():
            self._catch_up(n)
        return {n: visit(self.envs[n]) for n, visit in visits.items()}

    def close(self) -> None:
        for env in self.envs:
            env.close()

    def settled(self) -> "Shard":
        """Itself, with every environment up to date."""
        for n in list(self.lanes):
            self._catch_up(n)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self.settled()) | {"_states": None}
