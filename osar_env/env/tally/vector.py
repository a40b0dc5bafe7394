"""The procedural ids as a Gymnasium vector environment."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ...errors import EpisodeError, InputError, require_count, require_known
from ...problems.procedural import SEEDS_PER_SPLIT, SPLITS, Procedural
from ...problems.procedural.generator import Ranges
from ...problems.procedural.stating import facts_of
from ...support.fast.compiling import compiled
from ...support.fast.streams import STRIDE, scrambled
from ...support.numeric import Action, Flags, Floats, Ints
from ..hindsight import POSTERIOR_DRAWS
from ..resets import RESET_OPTIONS, autoreset_mode_of, copies_to_reset, seeds_of
from .batch import Batch
from .dynamics import history_of
from .layout import STEPS, Layout, Setting, require_steps
from .picture import RENDERING, rendered
from .run_table import RunTable

REWARDS = "preference", "opportunity-cost"
_PROBLEM_OPTIONS = "split", "simulators", "n_problems", *Ranges._fields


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
    """Copies that step together, in compiled code. See docs/training.md.

    Args:
        small: At most 8 solutions and 4 sources, in place of 64 and 16.
        raw: Rows in a fixed order with plain statistics, in place of the tally.
        drawn: Whether the runs tell what they drew.
        steps: That buy, from 1 to 256. One more follows, in which only the pick counts.
        actions: "continuous" or "discrete".
        flat: False for a dict of `solutions`, `sources` and `episode` in place of one vector.
        reward: "preference" or "opportunity-cost".
        posterior_draws: The last reward averages over so many draws of θ. With 0 it is at θ₀.
        threads: The copies step on so many cores. The results are the same.
        render_mode: "rgb_array" or "ansi".
        options: `split`, `simulators`, and the ranges. With `n_problems`, episodes are drawn from
            the split's first so many problems, each time with a fresh θ₀ and fresh noise.
    """

    metadata = RENDERING

    def __init__(
        self,
        num_envs: int = 1,
        *,
        small: bool = False,
        raw: bool = False,
        drawn: bool = False,
        steps: int = STEPS,
        actions: str = "continuous",
        flat: bool = True,
        reward: str = REWARDS[0],
        posterior_draws: int = POSTERIOR_DRAWS,
        threads: int = 1,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        require_known("reward", reward, REWARDS)
        if render_mode is not None:
            require_known("render mode", render_mode, RENDERING["render_modes"])
        self.num_envs = require_count("num_envs", num_envs)
        self.layout = Layout.chosen(small, raw)
        self.render_mode = render_mode
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = RENDERING | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self.layout.spaces(actions, flat)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._is_discrete = actions == "discrete"
        self._is_flat = flat
        self._reward = reward

        self._options: dict[str, Any] = {
            "solutions": (2, self.layout.solutions),
            "most_sources": self.layout.sources,
            "drawn": drawn,
        }
        self._choose(options)
        self._batch = Batch(
            num_envs,
            self.layout,
            steps=require_steps(steps),
            draws=require_count("posterior_draws", posterior_draws, least=0),
            threads=require_count("threads", threads),
        )
        Setting(self.problems.drawn, self._batch.steps).mark(self.single_observation_space)
        self._seed_states = np.random.SeedSequence().generate_state(num_envs, np.uint64)
        self._values = np.zeros(num_envs)
        """Of each copy's latest pick. A reward is the change in that."""
        self._started = False

    def _choose(self, options: dict[str, Any]) -> None:
        """Change the problems of later episodes. If an option is refused, nothing changes."""
        for name in options:
            require_known("option", name, _PROBLEM_OPTIONS)
        limits = {
            "solutions": (2.0, self.layout.solutions),
            "most_sources": (1.0, self.layout.sources),
        }
        merged = self._options | options
        traits = dict(merged)
        n_problems = traits.pop("n_problems", None)
        if n_problems is not None and require_count("n_problems", n_problems) > SEEDS_PER_SPLIT:
            raise InputError(f"n_problems is at most {SEEDS_PER_SPLIT:,}. Leave it out for all.")
        self.problems = Procedural(limits=limits, **traits)
        """Draws the same kind of problems for `evaluate`."""
        self._n_problems = n_problems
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
                self._seed_states[n] = np.random.SeedSequence(own).generate_state(1, np.uint64)[0]
        self._begin(np.flatnonzero(chosen))
        self._started = True
        return self._observations(), self._infos(chosen)

    def _begin(self, chosen: Ints) -> None:
        episode_seeds = _next_seeds(self._seed_states, chosen)
        seeds = np.zeros((self.num_envs, 2), np.int64)
        seeds[chosen, 0] = episode_seeds % (self._n_problems or SEEDS_PER_SPLIT)
        seeds[chosen, 1] = episode_seeds
        self._batch.begin(chosen, SPLITS[self.problems.split] + seeds, self.problems)
        self._values[chosen] = 0.0

    def _require_started(self, call: str) -> None:
        if not self._started:
            raise EpisodeError(f"The episode has not begun: call reset() before {call}().")

    def step(self, actions: Any) -> tuple[Any, Floats, Flags, Flags, dict[str, Any]]:
        self._require_started("step")
        was_over = self._batch.is_over
        if self.autoreset_mode is AutoresetMode.DISABLED and was_over.any():
            raise EpisodeError("An episode has ended: call reset() before step().")
        checked = self.layout.checked(actions, (self.num_envs,), self._is_discrete)
        self._batch.advance(np.flatnonzero(~was_over), checked)

        if self._reward == "preference":
            values = self._of_picks("preference")
        else:
            values = -self._of_picks("costs")
        rewards = np.where(was_over, 0.0, values - self._values)
        self._values = values
        terminated = self._batch.is_over & ~was_over

        finals = {}
        to_restart = was_over
        if self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            finals = self._finals(terminated)
            to_restart = terminated
        if to_restart.any():
            self._begin(np.flatnonzero(to_restart))
        infos = self._infos(np.ones(self.num_envs, dtype=bool)) | finals
        return self._observations(), rewards, terminated, np.zeros_like(terminated), infos

    def _finals(self, terminated: Flags) -> dict[str, Any]:
        """What Gymnasium wants to know of episodes that are restarted at once."""
        last_observations = np.full(self.num_envs, None, dtype=object)
        for n in np.flatnonzero(terminated):
            last_observations[n] = self._shown(self._batch.state.observations[n].copy())
        finals = {"final_obs": last_observations, "final_info": self._infos(terminated)}
        return finals | {f"_{name}": terminated.copy() for name in finals}

    def _shown(self, observations: Action) -> Any:
        return observations if self._is_flat else self.layout.rows(observations)

    def _observations(self) -> Any:
        return self._shown(self._batch.state.observations.copy())

    def _of_picks(self, field: str) -> Floats:
        episodes = self._batch.state.episodes
        return np.asarray(episodes[field][np.arange(self.num_envs), episodes["pick"]])

    def _infos(self, chosen: Flags) -> dict[str, Any]:
        """The outcome is −1 until the end, and `is_success` 0."""
        tasks, episodes = self._batch.state.tasks, self._batch.state.episodes
        is_over = self._batch.is_over
        infos = facts_of(tasks) | {
            "spent": tasks["budget"] - episodes["left"],
            "is_success": np.where(is_over, self._of_picks("is_best"), 0.0),
            "preference": np.where(is_over, self._of_picks("preference"), -1.0),
            "opportunity_cost": np.where(is_over, self._of_picks("costs"), -1.0),
        }
        if not chosen.all():
            infos = {name: values * chosen for name, values in infos.items()}
        return infos | {f"_{name}": chosen.copy() for name in infos}

    def runs(self, length: int | None = None) -> RunTable:
        """Every run so far, padded to this `length`. By default that is the longest episode's."""
        self._require_started("runs")
        return self._batch.runs(length)

    def hindsight(self) -> Hindsight:
        """For each copy. It is the truth, so it is for a learner's loss, never for its policy."""
        state, size = self._batch.state, self.layout.solutions
        return Hindsight(
            rows=state.solution_orders.copy(),
            costs=state.episodes["costs"][:, :size].copy(),
            preference=state.episodes["preference"][:, :size].copy(),
        )

    def render(self) -> Any:
        """A frame for each copy."""
        if self.render_mode is None:
            return None
        self._require_started("render")
        state = self._batch.state
        return tuple(
            rendered(history_of(state, n), state.tasks["in_hand"][n], self.render_mode)
            for n in range(self.num_envs)
        )
