"""`TallyAgent`: a policy on the tally's spaces, as an agent of the full environment."""

import copy
from typing import Any

import numpy as np

from ...core.description import Description
from ...errors import InputError
from ...support.numeric import Action, Observation
from ..agent import Agent
from .keeper import Keeper, Sight
from .layout import ACTIONS, LARGE, SMALL
from .spending import pick_of
from .trained import require_unwrapped, wrapped_error


class TallyAgent(Agent):
    """Plays a policy of `OSAR/Procedural-v0` or `TallyEnv` in evaluations, suites and studies.

    It recommends the policy's own pick. It declines a problem that has constraints, or more
    solutions or sources than the observation has room for.

    Args:
        policy: A function from an observation to an action, continuous or discrete. Or a model
            with Stable-Baselines3's `predict`, whose spaces then settle `small` and `flat`.
        small: Whether it takes the observation of `OSAR/ProceduralSmall-v0`.
        flat: False if it takes the observation as a dict.
        batched: Whether a function also takes a batch of observations, and keeps no state. The
            leaderboard then plays it in the fast environment, as it does a model.
    """

    design, skips_initial_runs, least_step_budget = "posterior", True, 1000
    needs_posterior_design = True

    def __init__(
        self, policy: Any, small: bool = False, flat: bool = True, batched: bool = False
    ) -> None:
        if not (callable(policy) or hasattr(policy, "predict")):
            raise InputError(f"A policy is a function or has `predict`, unlike {policy!r:.60}.")
        self.policy, self.layout, self.is_flat = policy, SMALL if small else LARGE, flat
        self.batched = batched or hasattr(policy, "predict")
        if (space := getattr(policy, "observation_space", None)) is not None:
            kinds = [(layout, flat) for layout in (SMALL, LARGE) for flat in (True, False)]
            if not (fitting := [x for x in kinds if x[0].spaces("discrete", x[1])[0] == space]):
                raise InputError(f"This policy was made for other observations: {space}.")
            self.layout, self.is_flat = fitting[0]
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
        self._keeper = Keeper(description, self.layout, int(self.rng.integers(2**63)))
        self._owed: list[Action] = []
        self._stamp: bytes | None = None
        self._asked: tuple[Sight, Action, Any] | None = None
        self._state: Any = None

    def observe(self, observation: Observation) -> None:
        keys = "budget_left", "counts", "source_totals", "observations_left"
        if (stamp := b"".join(observation[key].tobytes() for key in keys)) != self._stamp:
            self._keeper.update({key: values.copy() for key, values in observation.items()})
            self._stamp, self._asked = stamp, None
            self._is_last = (
                observation["budget_left"][0] < 1 and not observation["observations_left"].any()
            )

    def policy_action(self, features: Action, state: Any) -> tuple[Any, Any]:
        """Of one flat observation or a batch; and a recurrent model's state, at first None."""
        policy = self.policy
        shown = features if self.is_flat else self.layout.rows(features)
        if not hasattr(policy, "predict"):
            return policy(shown), None
        if normaliser := getattr(policy, "get_vec_normalize_env", lambda: None)():
            shown = normaliser.normalize_obs(shown)
        starts = np.full(features.shape[:-1] or 1, state is None)
        action, state = policy.predict(shown, state, starts, deterministic=True)
        return action, state

    def _ask(self) -> tuple[Sight, Action, Any]:
        """The policy is called once on an observation, also if `recommend` comes before `act`."""
        if self._asked is None:
            sight = self._keeper.sight(bool(self._is_last))
            action, state = self.policy_action(sight.features.copy(), self._state)
            self._asked = sight, self.layout.checked(action, (), np.size(action) == 1), state
        return self._asked

    def act(self, observation: Observation) -> Action:
        self.observe(observation)
        while not (self._owed or self._is_last):  # A small batch may round down to nothing.
            sight, action, self._state = self._ask()
            self._owed, self._asked = self._keeper.buy(action, sight), None
            if self.description.in_rounds:
                break
        return (
            self._owed.pop(0) if self._owed else np.zeros(self.description.action_size, np.float32)
        )

    def features(self, observation: Observation) -> Action:
        """The flat observation that the policy is shown for one of the full environment."""
        self.observe(observation)
        return self._ask()[0].features.copy()

    def recommend(self, observation: Observation) -> int:
        self.observe(observation)
        sight, action, _ = self._ask()
        return pick_of(action, sight.solution_order)
