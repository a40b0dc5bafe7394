"""A trained policy as an ordinary agent of the full environment."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from osar_env import Action, Agent, Description, InputError, Observation, UnsuitableAgentError
from osar_env.belief.public import model_of
from osar_env.env.views import LAYOUTS
from osar_env.loading.lookup import policy_file

from ..learned.policy import LAYOUT, TallyPolicy
from .archive import read_archive
from .models import TorchPolicy, load_model, playable
from .policy import Policy

SHIPPED_POLICY = Path(__file__).with_name("ppo.npz")
"""For fixed designs. Each shipped policy has a partner, `…-wide.npz`, for the posterior design."""
_SHIPPED_SCRATCH = SHIPPED_POLICY.with_name("ppo-scratch.npz")


@lru_cache(maxsize=8)
def _load(path: Path, stamp: tuple[int, int]) -> Any:
    readers: dict[str, Any] = dict.fromkeys(LAYOUTS, Policy.of) | {LAYOUT: TallyPolicy.of}
    return load_model(path) if path.suffix == ".zip" else read_archive(path, readers)


def _layout_of(policy: Any) -> str:
    return str(getattr(policy, "layout", "compact-1"))


class LearnedAgent(Agent):
    """A policy that PPO trained on views that show what descent thinks each purchase is worth.

    Args:
        policy: Another policy: a file or folder from `osar train`, a Stable-Baselines3 model or
            its zip file, or any function from a compact observation to a compact action.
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
            raise InputError("split needs a policy from `osar train --actions discrete`.")
        self._on_fixed = self._on_posterior = played, split
        if policy is SHIPPED_POLICY or policy is _SHIPPED_SCRATCH:
            self._on_posterior = self.portable(policy.with_stem(f"{policy.stem}-wide")), True
        layout = _layout_of(self._on_posterior[0])
        # A compact policy of an earlier release keeps the design that it was scored on.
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
                "This policy was made for another number of sources. One that was trained as a "
                "SharedPolicy serves any, and so does descent."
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


class ScratchAgent(LearnedAgent):
    """A policy that PPO trained with no teacher, on views that hold no advice from descent."""

    def __init__(self) -> None:
        super().__init__(_SHIPPED_SCRATCH, split=True)
