"""The environments of one process."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...fast.bundle import put, repeated
from ...numeric import Action, Flags, Floats
from ..rewards import INFO_KEYS, outcome
from ..viewed import ViewedEnv
from . import lanes

Maker = Callable[[], ViewedEnv]


class Rows(NamedTuple):
    """One for each environment."""

    observations: Action
    infos: Floats
    """In the order of `INFO_KEYS`."""
    rewards: Floats
    terminated: Flags


class Shard:
    """An episode runs in a lane if it can. Its environment then waits at the start, and catches up
    by replaying the actions whenever it is needed."""

    def __init__(self, makers: Sequence[Maker]) -> None:
        self._envs, size = [make() for make in makers], len(makers)
        self._slots = self._envs[0].view_type.slots(self._envs[0].full.description.n_sources)
        features = self._envs[0].view_type.observation_size(self._slots)
        self._rows = Rows(
            np.zeros((size, features), np.float32),
            np.zeros((size, len(INFO_KEYS))),
            np.zeros(size),
            np.zeros(size, dtype=bool),
        )
        self._lanes: Any = None
        self._in_lane = np.zeros(size, dtype=bool)
        self._actions: list[list[Any]] = [[] for _ in makers]

    def reset(self, chosen: Flags, seeds: Sequence[int | None]) -> Rows:
        for n in np.flatnonzero(chosen).tolist():
            self._reset(n, seeds[n])
        return self._rows

    def _reset(self, n: int, seed: int | None = None) -> None:
        env, self._in_lane[n], self._actions[n] = self._envs[n], False, []
        observation, info = env.reset(seed=seed)
        self._write(n, observation, 0.0, False, info)
        if env.render_mode is None and (lane := lanes.lane_of(env)) is not None:
            if self._lanes is None:
                self._lanes = repeated(lane, len(self._envs))
            put(self._lanes, n, lane)
            self._in_lane[n] = True

    def _write(
        self, n: int, observation: Action, reward: float, terminated: bool, info: dict[str, Any]
    ) -> None:
        rows = self._rows
        rows.observations[n], rows.rewards[n], rows.terminated[n] = observation, reward, terminated
        rows.infos[n] = [info[key] for key in INFO_KEYS]

    def step(self, actions: Any, reset_at_once: bool) -> tuple[Rows, Rows | None]:
        """Those that had ended are reset instead. With `reset_at_once`, also the last rows."""
        rows, ended = self._rows, self._rows.terminated.copy()
        if (fast := self._in_lane & ~ended).any():
            self._step_lanes(np.flatnonzero(fast), actions)
        for n in np.flatnonzero(~(self._in_lane | ended)).tolist():
            observation, reward, terminated, _, info = self._envs[n].step(actions[n])
            self._write(n, observation, reward, terminated, info)
        last = None
        if reset_at_once and rows.terminated.any():
            last = Rows._make(array.copy() for array in rows)
            ended = last.terminated
        for n in np.flatnonzero(ended).tolist():
            self._reset(n)
        return rows, last

    def _step_lanes(self, places: Any, actions: Any) -> None:
        rows, weights = self._rows, actions
        if actions.ndim == 1:
            weights = np.where(actions[:, None] == np.arange(self._slots), 1, -1).astype(np.float32)
        results = lanes.step_lanes(self._lanes, places, weights, rows.observations)
        rows.rewards[places], rows.infos[places, 0] = results[:, [lanes.REWARD, lanes.SPENT]].T
        for n, (_, spent, leader, status) in zip(places.tolist(), results.tolist(), strict=True):
            if status == lanes.LEFT:
                self._catch_up(n)
                continue
            self._actions[n].append(actions[n])
            if status == lanes.TERMINATED:
                rows.infos[n] = [*outcome(self._envs[n].full.problem, spent, int(leader)).values()]
                rows.terminated[n] = True

    def _catch_up(self, n: int) -> None:
        for action in self._actions[n]:
            self._envs[n].step(action)
        self._in_lane[n], self._actions[n] = False, []

    def call(self, name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> list[Any]:
        found = []
        for n, env in enumerate(self._envs):
            getattr(env, name)  # So that asking for what is not there costs no lane.
            self._catch_up(n)
            value = getattr(env, name)
            found.append(value(*arguments, **options) if callable(value) else value)
        return found

    def set_attr(self, name: str, values: Sequence[Any]) -> None:
        for n, (env, value) in enumerate(zip(self._envs, values, strict=True)):
            self._catch_up(n)
            setattr(env, name, value)
