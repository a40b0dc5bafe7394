"""A trained policy as an ordinary agent of the full environment."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from osar_env import Agent, Description
from osar_env.belief.public import model_of
from osar_env.env.views.compact import CompactView
from osar_env.loading.lookup import policy_file
from osar_env.numeric import Action, Observation

from .models import load_model, require_compact
from .policy import Policy

SHIPPED_POLICY = Path(__file__).with_name("ppo.npz")


@lru_cache(maxsize=8)
def _load(path: Path, stamp: tuple[int, int]) -> Any:
    return load_model(path) if path.suffix == ".zip" else Policy.load(path)


class LearnedAgent(Agent):
    """A policy trained by PPO on drawn problems, with the same final estimator as descent.

    Args:
        policy: Another policy: a file or folder from `osar train`, a Stable-Baselines3 model or
            its zip file, or any function from a compact observation to a compact action.
    """

    def __init__(self, policy: Any = SHIPPED_POLICY) -> None:
        # Another policy keeps the design that it was scored on, unless the problem names one.
        self.design = "posterior" if policy is SHIPPED_POLICY else None
        if isinstance(policy, str | Path):
            path = policy_file(policy)
            policy = _load(path.resolve(), (path.stat().st_mtime_ns, path.stat().st_size))
        self._policy: Callable[[Action], Action] = policy
        if hasattr(policy, "predict"):
            require_compact(policy)
            self._policy = lambda features: policy.predict(features, deterministic=True)[0]

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._view = CompactView(description, model_of(self.belief))

    def act(self, observation: Observation) -> Action:
        return self._view.decode(self._policy(self._view.encode()))
