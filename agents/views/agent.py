"""A policy that was trained on a view, as an ordinary agent of the full environment."""

from typing import Any

from osar_env import Action, Agent, Description, InputError, Observation, UnsuitableAgentError
from osar_env.belief.public import model_of

from ..rl.models import TorchPolicy
from .layouts import LAYOUTS
from .policy import Policy


class ViewAgent(Agent):
    """With `split`, a discrete policy's step is split by its probabilities."""

    def __init__(self, policy: Any, split: bool) -> None:
        if split and not (isinstance(policy, Policy) and policy.actions == "discrete"):
            raise InputError("split needs the file of a view's policy with discrete actions.")
        self._policy = policy
        self._split = split
        layout = getattr(policy, "layout", "compact-1")
        self._view_class = LAYOUTS[layout]
        # A compact policy was trained on a fixed design.
        self.design = None if layout == "compact-1" else "posterior"
        self.skips_initial_runs = self._view_class.fits_any_shape

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        policy = self._policy
        slots = self._view_class.slots(description.n_sources)
        if getattr(policy, "slots", None) not in (None, slots):
            raise UnsuitableAgentError(
                "This policy was made for another number of sources. Use descent."
            )
        actions = "continuous" if self._split else getattr(policy, "actions", "continuous")
        self._view = self._view_class(description, model_of(self.belief), actions)
        if self._split:
            self._decide = policy.probabilities_as_action
        else:
            self._decide = policy.episode() if isinstance(policy, TorchPolicy) else policy

    def act(self, observation: Observation) -> Action:
        if not self._view.until < observation["budget_left"][0] or self.description.in_rounds:
            self._action = self._view.decode(self._decide(self._view.encode()))
        return self._action.copy()
