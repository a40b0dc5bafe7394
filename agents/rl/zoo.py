"""Hyperparameters for RL Zoo's `--conf-file osar_agents.rl.zoo`, on every procedural id."""

from copy import deepcopy
from typing import Any

import gymnasium as gym

from osar_env.env.registration import PROCEDURAL_IDS

SMALL_SETTINGS: dict[str, Any] = {
    "n_steps": 36,  # Four whole episodes.
    "batch_size": 576,
    "n_epochs": 4,
    "learning_rate": 5e-4,
    "gamma": 1.0,
    "gae_lambda": 0.8,
    "ent_coef": 0.005,
}
"""PPO's, for 64 copies with discrete actions."""
OFF_POLICY_SETTINGS: dict[str, Any] = {
    "batch_size": 512,
    "buffer_size": 400_000,
    "learning_starts": 10_000,
    "policy_kwargs": {"net_arch": [64, 64]},
}
_LARGE_BUFFER = 50_000
"""A large id's observations are seven times as long."""


class DiscreteActions(gym.Wrapper[Any, Any, Any, Any]):
    """As `actions="discrete"`, which Zoo would give to the training environment alone."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._layout = env.unwrapped.layout
        self.action_space = self._layout.spaces("discrete", flat=True)[1]

    def step(self, action: Any) -> Any:
        return self.env.step(self._layout.checked(action, (), is_discrete=True))


def for_every_id(settings: dict[str, Any], is_discrete: bool) -> dict[str, dict[str, Any]]:
    by_id = {}
    for name, traits in PROCEDURAL_IDS.items():
        by_id[name] = own = {"policy": "MlpPolicy", "n_envs": 64, **deepcopy(settings)}
        if is_discrete:
            own["env_wrapper"] = f"{__name__}.{DiscreteActions.__name__}"
        if "buffer_size" in own and not traits["small"]:
            own["buffer_size"] = _LARGE_BUFFER
    return by_id


hyperparams = for_every_id({"n_timesteps": 2e6, **SMALL_SETTINGS}, is_discrete=True)
"""For PPO. The modules `zoo_sac` and `zoo_dqn` have the others'."""
