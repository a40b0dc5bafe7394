"""A trained policy as an ordinary agent of the full environment."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from osar_env import Action, Agent, Description, InputError, Observation, UnsuitableAgentError
from osar_env.belief.public import model_of
from osar_env.loading.lookup import policy_file

from ..learned.policy import LAYOUT, TallyPolicy
from ..views.layouts import LAYOUTS
from ..views.policy import Policy
from .archive import read_archive
from .models import TorchPolicy, load_model, playable

SHIPPED_POLICY = Path(__file__).parents[1] / "views/ppo.npz"
_SHIPPED_WIDE = SHIPPED_POLICY.with_name("ppo-wide.npz")
"""The first plays on fixed designs, and the second on the posterior design."""


@lru_cache(maxsize=8)
def _load(path: Path, stamp: tuple[int, int]) -> Any:
    readers: dict[str, Any] = dict.fromkeys(LAYOUTS, Policy.of) | {LAYOUT: TallyPolicy.of}
    return load_model(path) if path.suffix == ".zip" else read_archive(path, readers)


def _layout_of(policy: Any) -> str:
    return str(getattr(policy, "layout", "compact-1"))


class LearnedAgent(Agent):
    """A policy that PPO trained on what descent thinks each purchase is worth.

    Args:
        policy: Another: a file or a model that was trained on a view, before version 0.5.
        split: For a discrete policy's file: split each step by its probabilities, in place of
            giving it all to the likeliest option.
    """

    def __init__(self, policy: Any = SHIPPED_POLICY, split: bool = False) -> None:
        played = self.portable(policy)
        if getattr(played, "agent", None) == TallyPolicy.agent:
            raise InputError(
                f"{policy!s:.60} was trained on a tally. Give it to the agent learned."
            )
        if split and not (isinstance(played, Policy) and played.actions == "discrete"):
            raise InputError("split needs the file of a view's policy with discrete actions.")
        self._on_fixed = self._on_posterior = played, split
        if policy is SHIPPED_POLICY:
            self._on_posterior = self.portable(_SHIPPED_WIDE), True
        layout = _layout_of(self._on_posterior[0])
        # A compact policy was trained on a fixed design.
        self.design = None if layout == "compact-1" else "posterior"
        self.skips_initial_runs = LAYOUTS[layout].fits_any_shape

    @staticmethod
    def portable(policy: Any) -> Any:
        """Only what is played, so that it can be read once and sent to workers."""
        if isinstance(policy, str | Path):
            path = policy_file(policy)
            return _load(path.resolve(), (path.stat().st_mtime_ns, path.stat().st_size))
        return (
            playable(policy)
            if hasattr(policy, "predict") and not isinstance(policy, TorchPolicy)
            else policy
        )

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        policy, split = self._on_posterior if description.follows_posterior else self._on_fixed
        view = LAYOUTS[_layout_of(policy)]
        if getattr(policy, "slots", None) not in (None, view.slots(description.n_sources)):
            raise UnsuitableAgentError(
                "This policy was made for another number of sources. Use descent."
            )
        actions = "continuous" if split else getattr(policy, "actions", "continuous")
        self._view = view(description, model_of(self.belief), actions)
        self._decide = policy.episode() if isinstance(policy, TorchPolicy) else policy
        if split:
            self._decide = policy.probabilities_as_action

    def act(self, observation: Observation) -> Action:
        if not self._view.until < observation["budget_left"][0] or self.description.in_rounds:
            self._action = self._view.decode(self._decide(self._view.encode()))
        return self._action.copy()
