"""The vector environment. See docs/views.md."""

import multiprocessing
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from operator import methodcaller
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker
from joblib import cpu_count

from ...errors import EpisodeError, InputError, OsarError, require_count, require_known
from ...support.numeric import Action, Flags, Floats
from ..resets import RESET_OPTIONS, autoreset_mode_of, copies_to_reset, seeds_of
from ..rewards import INFO_KEYS
from ..viewed import ViewedEnv
from .remote import RemoteShard
from .shard import Maker, Rows, Shard, Visit

_FEWEST_PER_PROCESS = 8


def _is_changed_by_a_wrapper(env: gym.Env[Any, Any]) -> bool:
    while isinstance(env, OrderEnforcing | PassiveEnvChecker):
        env = env.env
    return env is not env.unwrapped


def _itself(env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    return env


class ViewedVectorEnv(VectorEnv[Any, Any, Any]):
    """Step for step what `SyncVectorEnv` gives for the same environments, on every core.

    Args:
        makers: Each returns a `CompactEnv` or `PlainEnv`. Their spaces must agree. If any has a
            wrapper of its own, the result is a `SyncVectorEnv`.
        autoreset_mode: Any of Gymnasium's.
        jobs: Processes, this one included. By default one per core, with eight environments each
            at least. The results do not depend on it.
    """

    _samples: dict[Maker, gym.Env[Any, Any]]
    """One environment from each maker, until `__init__` has read their spaces."""

    def __new__(
        cls,
        makers: Sequence[Maker] = (),
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        jobs: int | None = None,
    ) -> Any:
        samples = {make: make() for make in dict.fromkeys(makers)}
        if any(map(_is_changed_by_a_wrapper, samples.values())):
            made = [samples.pop(make) if make in samples else make() for make in makers]
            return SyncVectorEnv(
                [partial(_itself, env) for env in made], autoreset_mode=autoreset_mode
            )
        self = super().__new__(cls)
        self._samples = samples
        return self

    def __init__(
        self,
        makers: Sequence[Maker],
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        jobs: int | None = None,
    ) -> None:
        self._shards: list[Shard | RemoteShard] = []
        self._settings: dict[tuple[int, str], Visit] = {}
        """What `set_attr` has set, for a worker that has to be started again."""
        self._unset: set[tuple[int, str]] = set()
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        first, *others = (cast(ViewedEnv, env.unwrapped) for env in self._samples.values())
        self._samples = {}
        spaces = first.observation_space, first.action_space
        if any((env.observation_space, env.action_space) != spaces for env in others):
            raise InputError("These environments differ in their spaces, so train on fewer kinds.")
        self.num_envs = len(makers)
        self.render_mode = first.render_mode
        self._view = first.view_type
        self.metadata = first.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space, self.action_space = (batch_space(s, len(makers)) for s in spaces)
        self._discrete = self.single_action_space.shape == ()
        if jobs is None:
            jobs = min(cpu_count(), len(makers) // _FEWEST_PER_PROCESS)
            jobs = 1 if multiprocessing.current_process().daemon else max(jobs, 1)
        ends = np.linspace(0, len(makers), min(require_count("jobs", jobs), len(makers)) + 1)
        self._parts = [slice(*pair) for pair in pairwise(ends.astype(int).tolist())]
        self._shards += [RemoteShard(makers[part]) for part in self._parts[1:]]
        self._shards.insert(0, Shard(makers[self._parts[0]]))
        self._rows: Rows | None = None

    def _each(self, method: str, arguments: Callable[[slice], tuple[Any, ...]]) -> list[Any]:
        pairs = list(zip(self._shards, self._parts, strict=True))
        for shard, part in pairs:
            if isinstance(shard, RemoteShard):
                shard.ask(method, arguments(part))
        return [
            getattr(shard, method)(*arguments(part)) if isinstance(shard, Shard) else shard.answer()
            for shard, part in pairs
        ]

    def _revive(self) -> None:
        for shard, part in zip(self._shards, self._parts, strict=True):
            if isinstance(shard, RemoteShard) and shard.revive():
                self._unset |= {key for key in self._settings if part.start <= key[0] < part.stop}
        for key in sorted(self._unset):
            self.visit({key[0]: self._settings[key]})
        self._unset = set()

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Action, dict[str, Any]]:
        for name in options or {}:
            require_known("reset option", name, RESET_OPTIONS)
        chosen = copies_to_reset(options or {}, self.num_envs, self._rows is not None)
        seeds = seeds_of(seed, chosen)
        if self.closed:
            raise EpisodeError("This vector environment is closed.")
        self._rows = None  # Should this fail or be interrupted, only a full reset can follow.
        if chosen.all():
            self._revive()
        self._rows = rows = _joined(self._each("reset", lambda part: (chosen[part], seeds[part])))
        return rows.observations.copy(), self._infos(rows, chosen)

    def step(self, actions: Any) -> tuple[Action, Floats, Flags, Flags, dict[str, Any]]:
        if self._rows is None:
            raise EpisodeError("Call reset() before step(), and after a step that failed.")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._rows.terminated.any():
            raise EpisodeError("An episode has ended: reset it, with options={'reset_mask': ...}.")
        checked, at_once = self._checked(actions), self.autoreset_mode is AutoresetMode.SAME_STEP
        self._rows = None
        answers = self._each("step", lambda part: (checked[part], at_once))
        self._rows = rows = last = _joined([rows for rows, _ in answers])
        infos = self._infos(rows, np.ones(self.num_envs, dtype=bool))
        if any(ended for _, ended in answers):
            last = _joined([ended or running for running, ended in answers])
            finals = np.full(self.num_envs, None, dtype=object)
            for n in np.flatnonzero(last.terminated):
                finals[n] = last.observations[n]
            infos |= {"final_obs": finals, "final_info": self._infos(last, last.terminated)}
            infos |= {name: last.terminated.copy() for name in ("_final_obs", "_final_info")}
        truncated = np.zeros(self.num_envs, dtype=bool)
        return rows.observations.copy(), last.rewards, last.terminated.copy(), truncated, infos

    def _checked(self, actions: Any) -> Any:
        space: Any = self.action_space
        try:
            checked = np.array(actions, dtype=None if self._discrete else np.float32, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"The actions must be an array of numbers ({error}).") from None
        if checked.shape != space.shape:
            raise InputError(f"The actions need the shape {space.shape}, not {checked.shape}.")
        if self._discrete:
            if checked.dtype.kind not in "iu" or checked.min() < 0 or (checked >= space.nvec).any():
                raise InputError(f"Discrete actions are whole numbers below {space.nvec[0]}.")
        elif not np.isfinite(checked).all():
            raise InputError("The actions must be finite, but these hold NaN or infinity.")
        return checked

    def _infos(self, rows: Rows, chosen: Flags) -> dict[str, Any]:
        infos = dict(zip(INFO_KEYS, np.where(chosen, rows.infos.T, 0.0).copy(), strict=True))
        if self._discrete:
            infos["action_mask"] = (self._masks(rows) & chosen[:, None]).astype(np.int8)
        return infos | {f"_{name}": chosen.copy() for name in infos}

    def _masks(self, rows: Rows) -> Flags:
        return rows.observations[:, : -self._view.global_features : self._view.slot_features] > 0

    def action_masks(self) -> Flags:
        """(environments, slots): which hold an option."""
        if self._rows is None:
            raise EpisodeError("There is no mask before reset().")
        return self._masks(self._rows)

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Of each environment."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("reset", "step"):
            raise InputError(f"Use the vector environment's own {name}().")

        def call(env: Any) -> Any:
            value = env.get_wrapper_attr(name)
            return value(*arguments, **options) if callable(value) else value

        return tuple(self.visit(dict.fromkeys(range(self.num_envs), call)))

    def visit(self, visits: Mapping[int, Visit]) -> list[Any]:
        """Apply a function to each environment with one of these indices, wherever it lives."""

        def own(part: slice) -> tuple[Any, ...]:
            inside = (n for n in visits if part.start <= n < part.stop)
            return ({n - part.start: visits[n] for n in inside},)

        answers = zip(self._parts, self._each("visit", own), strict=True)
        found = {part.start + n: value for part, values in answers for n, value in values.items()}
        return [found[n] for n in visits]

    def move(self, n: int, method: str, *arguments: Any, **options: Any) -> Any:
        """Reset or step one environment alone, as Stable-Baselines3's `env_method` may."""
        (result,) = self.visit({n: methodcaller(method, *arguments, **options)})
        if self._rows is not None:
            self._rows.observations[n] = result[0]
        return result

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any, indices: Sequence[int] | None = None) -> None:
        indices = range(self.num_envs) if indices is None else indices
        values = values if isinstance(values, list | tuple) else [values] * len(indices)
        if len(values) != len(indices):
            raise InputError(f"Give one value or {len(indices)}, not {len(values)}.")
        setters = (methodcaller("set_wrapper_attr", name, value) for value in values)
        self.visit(visits := dict(zip(indices, setters, strict=True)))
        self._settings |= {(n, name): visit for n, visit in visits.items()}

    @property
    def envs(self) -> list[gym.Env[Any, Any]]:
        """The environments themselves. From then on they all step in this process, one by one."""
        shards: list[Shard] = self._each("itself", lambda _: ())
        self._stop_workers()
        self._shards = [*shards]
        return [env for shard in shards for env in shard.envs]

    @property
    def np_random_seed(self) -> Any:
        return self.get_attr("np_random_seed")

    @property  # type: ignore[misc]
    def np_random(self) -> Any:
        return self.get_attr("np_random")

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **options: Any) -> None:
        for shard in self._shards:
            with suppress(OsarError):  # A worker that has died has nothing left to close.
                if isinstance(shard, RemoteShard):
                    shard.ask("close", ())
                    shard.answer()
                else:
                    shard.close()
        self._stop_workers()

    def _stop_workers(self) -> None:
        for shard in self._shards:
            if isinstance(shard, RemoteShard):
                shard.close()

    def __getstate__(self) -> dict[str, Any]:
        """A copy steps all its environments in its own process."""
        return vars(self) | {"_shards": self._each("itself", lambda _: ()), "_settings": {}}


def _joined(parts: list[Rows]) -> Rows:
    return Rows._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
