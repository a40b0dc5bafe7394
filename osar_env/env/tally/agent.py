"""`TallyAgent`: a policy on the tally's spaces, as an agent of the full environment."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.description import Description
from ...errors import InputError, require_flag
from ...support.numeric import Action, Observation
from ..agent import Agent
from .layout import ACTIONS, NEWEST, Layout, Setting, require_steps
from .run_table import RunTable
from .spending import pick_of
from .tracker import Sight, Tracker
from .trained import require_unwrapped, wrapped_error


class _Answer(NamedTuple):
    """What the policy made of one observation."""

    sight: Sight
    action: Action
    state: Any


def _setting_of(policy: Any) -> Setting:
    """That in which it was trained. A plain function gets that of the newest ids."""
    if hasattr(policy, "observation_space"):
        return Setting.of(policy.observation_space)
    return getattr(policy, "setting", NEWEST)


class TallyAgent(Agent):
    """Plays a policy of a procedural id or of `TallyEnv` in evaluations, suites and studies.

    It recommends the policy's own pick. It declines a problem that has constraints, or more
    solutions or sources than the observation has room for.

    Args:
        policy: A function from an observation to an action, continuous or discrete. Or a model
            with Stable-Baselines3's `predict`, whose spaces then settle `small`, `flat` and `raw`.
        small: Whether it takes the observation of a small id.
        flat: False if it takes the observation as a dict.
        batched: Whether a function also takes a batch of observations, and keeps no state. The
            leaderboard then plays it in the fast environment, as it does a model.
        raw: Whether it takes the observation of a raw id.
        drawn: Whether it is shown what the runs drew. By default a model is if it was trained so,
            and a function is.
        steps: That buy. By default those that a model was trained with, or else 8.
        takes_runs: Whether a function takes a second argument: every run so far, as `env.runs()`
            gives them.
    """

    design = "posterior"
    skips_initial_runs = True
    least_step_budget = 1000
    needs_posterior_design = True

    def __init__(
        self,
        policy: Any,
        small: bool = False,
        flat: bool = True,
        batched: bool = False,
        *,
        raw: bool = False,
        drawn: bool | None = None,
        steps: int | None = None,
        takes_runs: bool = False,
    ) -> None:
        is_model = hasattr(policy, "predict")
        if not (callable(policy) or is_model):
            raise InputError(f"A policy is a function or has `predict`, unlike {policy!r:.60}.")
        if require_flag("takes_runs", takes_runs) and is_model:
            raise InputError("takes_runs is for a function. Call your model from one.")
        self.policy = policy
        self.batched = batched or is_model
        self.takes_runs = takes_runs
        trained = _setting_of(policy)
        self.setting = Setting(
            drawn=trained.drawn if drawn is None else require_flag("drawn", drawn),
            steps=trained.steps if steps is None else require_steps(steps),
        )
        self.layout, self.is_flat = Layout.chosen(small, raw), flat
        if (space := getattr(policy, "observation_space", None)) is not None:
            self.layout, self.is_flat = Layout.of_space(space)
        if (actions := getattr(policy, "action_space", None)) is not None:
            if actions not in [self.layout.spaces(kind, True)[1] for kind in ACTIONS]:
                raise wrapped_error(f"a wrapper that changed its actions to {actions}")
            require_unwrapped(policy)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TallyAgent":
        """A model is shared, since torch may refuse to copy it and `predict` keeps no state."""
        if hasattr(self.policy, "predict"):
            memo[id(self.policy)] = self.policy
        memo[id(self)] = twin = copy.copy(self)
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        rounding_seed = int(self.rng.integers(2**63))
        self._room = self.room_for(description)
        self._tracker = Tracker(description, self._room, self.setting, rounding_seed)
        self._owed: list[Action] = []
        """The full environment's actions that the policy's latest has yet to take."""
        self._stamp: bytes | None = None
        self._answer: _Answer | None = None
        self._state: Any = None

    def room_for(self, description: Description) -> Layout:
        """The layout in which it sees this problem. Any but `layout` is shown as a dict."""
        return self.layout

    def observe(self, observation: Observation) -> None:
        keys = "budget_left", "counts", "source_totals", "observations_left"
        stamp = b"".join(observation[key].tobytes() for key in keys)
        if stamp == self._stamp:
            return
        self._tracker.update({key: values.copy() for key, values in observation.items()})
        self._stamp = stamp
        self._answer = None
        can_buy = observation["budget_left"][0] >= 1 or observation["observations_left"].any()
        self._is_last = not can_buy

    def policy_action(
        self, features: Action, state: Any, runs: Callable[[], RunTable], layout: Layout
    ) -> tuple[Any, Any]:
        """Of one flat observation or a batch; and a recurrent model's state, at first None."""
        policy = self.policy
        shown = features if self.is_flat and layout == self.layout else layout.rows(features)
        if self.takes_runs:
            return policy(shown, runs()), None
        if not hasattr(policy, "predict"):
            return policy(shown), None
        if normaliser := getattr(policy, "get_vec_normalize_env", lambda: None)():
            shown = normaliser.normalize_obs(shown)
        starts = np.full(features.shape[:-1] or 1, state is None)
        action, state = policy.predict(shown, state, starts, deterministic=True)
        return action, state

    def _ask(self) -> _Answer:
        """The policy is called once on an observation, also if `recommend` comes before `act`."""
        if self._answer is None:
            sight = self._tracker.sight(self._is_last)
            features = sight.features.copy()
            action, state = self.policy_action(features, self._state, sight.runs, self._room)
            checked = self._room.checked(action, (), is_discrete=np.size(action) == 1)
            self._answer = _Answer(sight, checked, state)
        return self._answer

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        while not (self._owed or self._is_last):  # A small batch may round down to nothing.
            answer = self._ask()
            self._owed = self._tracker.buy(answer.action, answer.sight)
            self._state = answer.state
            self._answer = None
            if self.description.in_rounds:
                break
        if self._owed:
            return self._owed.pop(0)
        return np.zeros(self.description.action_size, np.float32)

    def features(self, observation: Observation) -> Action:
        """The flat observation that the policy is shown for one of the full environment."""
        self.observe(observation)
        return self._ask().sight.features.copy()

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        answer = self._ask()
        return pick_of(answer.action, answer.sight.solution_order)
