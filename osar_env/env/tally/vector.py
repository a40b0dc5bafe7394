"""`OSAR/Procedural-v0` and `OSAR/ProceduralSmall-v0`. The single environment is a batch of one."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...errors import EpisodeError, require_count, require_known
from ...problems.procedural import SEEDS_PER_SPLIT, SPLITS, Procedural
from ...problems.procedural.generator import Ranges
from ...problems.procedural.stating import facts_of
from ...support.fast.compiling import compiled
from ...support.fast.streams import STRIDE, scrambled
from ...support.numeric import Action, Flags, Floats, Ints
from ..hindsight import POSTERIOR_DRAWS
from ..resets import RESET_OPTIONS, autoreset_mode_of, copies_to_reset, seeds_of
from .dynamics import Copies, advance, begin
from .layout import LARGE, SMALL, STEPS

REWARDS = "preference", "opportunity-cost"
_PROBLEM_OPTIONS = "split", "simulators", *Ranges._fields


class Hindsight(NamedTuple):
    """The truth, for a learner's loss. Each has a place for every solution or row."""

    rows: Ints
    """The solution in each row of the last observation, or −1."""
    costs: Floats
    preference: Floats
    """Like `costs`, by solution. Once the episode has ended, they are the final reward's."""


@compiled
def _next_seeds(states: Any, chosen: Ints) -> Ints:
    seeds = np.empty(len(chosen), dtype=np.int64)
    for place, n in enumerate(chosen):
        states[n] += STRIDE
        seeds[place] = scrambled(states[n]) % np.uint64(SEEDS_PER_SPLIT)
    return seeds


class ProceduralVectorEnv(VectorEnv[Any, Any, Any]):
    """Copies that step in one compiled call, on one core. See docs/training.md.

    Args:
        small: At most 8 solutions and 4 sources, in place of 64 and 16.
        actions: "continuous" or "discrete".
        flat: False for a dict of `solutions`, `sources` and `episode` in place of one vector.
        reward: "preference" or "opportunity-cost".
        posterior_draws: The last reward averages over so many draws of θ. With 0 it is at θ₀.
        options: `split`, `simulators`, and the ranges.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        small: bool = False,
        actions: str = "continuous",
        flat: bool = True,
        reward: str = REWARDS[0],
        posterior_draws: int = POSTERIOR_DRAWS,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        require_known("reward", reward, REWARDS)
        self.num_envs, self.layout = require_count("num_envs", num_envs), SMALL if small else LARGE
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        spaces = self.layout.spaces(actions, flat)
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space, self.action_space = (batch_space(s, num_envs) for s in spaces)
        self._is_discrete, self._is_flat, self._reward = actions == "discrete", flat, reward
        self._draws = require_count("posterior_draws", posterior_draws, least=0)
        self._options = {
            "solutions": (2, self.layout.solutions),
            "most_sources": self.layout.sources,
        }
        self._choose(options)
        self._copies = Copies.blank(num_envs, self.layout, most_runs=3000)
        self._states = np.random.SeedSequence().generate_state(num_envs, np.uint64)
        self._values, self._started = np.zeros(num_envs), False

    def _choose(self, options: dict[str, Any]) -> None:
        for name in options:
            require_known("option", name, _PROBLEM_OPTIONS)
        limits = {
            "solutions": (2.0, self.layout.solutions),
            "most_sources": (1.0, self.layout.sources),
        }
        merged: dict[str, Any] = self._options | options
        self.problems = Procedural(limits=limits, **merged)
        """Draws the same kind of problems for `evaluate`."""
        self._options = merged

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """`options` may change the split, the simulators or a range, for all later episodes."""
        options = options or {}
        chosen = copies_to_reset(options, self.num_envs, self._started)
        seeds = seeds_of(seed, chosen)
        if changes := {name: options[name] for name in options if name not in RESET_OPTIONS}:
            self._choose(changes)
        for n, own in enumerate(seeds):
            if own is not None:
                self._states[n] = np.random.SeedSequence(own).generate_state(1, np.uint64)[0]
        self._begin(np.flatnonzero(chosen))
        self._started = True
        return self._shown(self._copies.observations.copy()), self._infos(chosen)

    def _begin(self, chosen: Ints) -> None:
        copies, problems = self._copies, self.problems
        for records in (copies.tasks, copies.episodes):
            records.view(np.uint8).reshape(self.num_envs, -1)[chosen] = 0
        self._values[chosen] = 0.0
        seeds = SPLITS[problems.split] + _next_seeds(self._states, chosen)
        begin(copies, chosen, seeds, problems.shares, problems.ranges)

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        if not self._started:
            raise EpisodeError("The episode has not begun: call reset() before step().")
        copies, ended = self._copies, self._copies.episodes["steps"] > STEPS
        if self.autoreset_mode is AutoresetMode.DISABLED and ended.any():
            raise EpisodeError("An episode has ended: call reset() before step().")
        checked = self.layout.checked(actions, (self.num_envs,), self._is_discrete)
        advance(copies, np.flatnonzero(~ended), checked, self._draws)
        by_preference = self._reward == "preference"
        values = self._of_picks("preference") if by_preference else -self._of_picks("costs")
        rewards, self._values = np.where(ended, 0.0, values - self._values), values
        terminated, finals = ~ended & (copies.episodes["steps"] > STEPS), {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            ended, last = terminated, np.full(self.num_envs, None, dtype=object)
            for n in np.flatnonzero(ended):
                last[n] = self._shown(copies.observations[n].copy())
            finals = {"final_obs": last, "final_info": self._infos(ended)}
            finals |= {f"_{name}": ended.copy() for name in finals}
        if ended.any():
            self._begin(np.flatnonzero(ended))
        infos = self._infos(np.ones(self.num_envs, dtype=bool)) | finals
        observations, truncated = self._shown(copies.observations.copy()), np.zeros_like(ended)
        return observations, rewards, terminated, truncated, infos

    def _shown(self, observations: Action) -> Any:
        return observations if self._is_flat else self.layout.rows(observations)

    def _of_picks(self, field: str) -> Floats:
        episodes = self._copies.episodes
        return np.asarray(episodes[field][np.arange(self.num_envs), episodes["pick"]])

    def _infos(self, chosen: Flags) -> dict[str, Any]:
        """The outcome is −1 until the end, and `is_success` 0."""
        tasks, episodes = self._copies.tasks, self._copies.episodes
        is_over = episodes["steps"] > STEPS
        infos = facts_of(tasks) | {
            "spent": tasks["budget"] - episodes["left"],
            "is_success": np.where(is_over, self._of_picks("is_best"), 0.0),
            "preference": np.where(is_over, self._of_picks("preference"), -1.0),
            "opportunity_cost": np.where(is_over, self._of_picks("costs"), -1.0),
        }
        if not chosen.all():
            infos = {name: values * chosen for name, values in infos.items()}
        return infos | {f"_{name}": chosen.copy() for name in infos}

    def hindsight(self) -> Hindsight:
        """For each copy. It is the truth, so it is for a learner's loss, never for its policy."""
        episodes, size = self._copies.episodes, self.layout.solutions
        truths = (episodes[field][:, :size].copy() for field in ("costs", "preference"))
        return Hindsight(self._copies.solution_orders.copy(), *truths)


class ProceduralEnv(gym.Env[Any, Any]):
    """One copy of a `ProceduralVectorEnv`, whose arguments it takes."""

    def __init__(self, **options: Any) -> None:
        self._batch = batch = ProceduralVectorEnv(
            1, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        self.observation_space = batch.single_observation_space
        self.action_space, self.layout = batch.single_action_space, batch.layout

    @property
    def problems(self) -> Procedural:
        """Draws the same kind of problems for `evaluate`."""
        return self._batch.problems

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        observations, infos = self._batch.reset(seed=[seed], options=options)
        return _first(observations), _first_info(infos)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        # The batch checks it too, but its message would name the batch's shape.
        self.layout.checked(action, (), self.action_space.shape == ())
        observations, rewards, terminated, _, infos = self._batch.step([action])
        return _first(observations), rewards.item(), terminated.item(), False, _first_info(infos)

    def hindsight(self) -> Hindsight:
        return Hindsight._make(part[0] for part in self._batch.hindsight())


def _first(observations: Any) -> Any:
    if isinstance(observations, dict):
        return {name: rows[0] for name, rows in observations.items()}
    return observations[0]


def _first_info(infos: dict[str, Any]) -> dict[str, Any]:
    return {name: values.item() for name, values in infos.items() if name[0] != "_"}
