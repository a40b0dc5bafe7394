"""Hyperparameters for RL Zoo's `--conf-file osar_agents.rl.zoo`, on the small id."""

from copy import deepcopy
from typing import Any

import gymnasium as gym

import osar_env  # noqa: F401  Registers the ids.

SMALL_ID = "OSAR/ProceduralSmall-v0"
SMALL_SETTINGS: dict[str, Any] = {
    "n_steps": 36,  # Four whole episodes.
    "batch_size": 576,
    "n_epochs": 4,
    "learning_rate": 5e-4,
    "gamma": 1.0,
    "gae_lambda": 0.8,
    "ent_coef": 0.005,
}
"""PPO's, for 64 copies of the small id with discrete actions."""
OFF_POLICY_SETTINGS: dict[str, Any] = {
    "batch_size": 512,
    "buffer_size": 400_000,
    "learning_starts": 10_000,
    "policy_kwargs": {"net_arch": [64, 64]},
}


class DiscreteActions(gym.Wrapper[Any, Any, Any, Any]):
    """As `actions="discrete"`, which Zoo would give to the training environment alone."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._layout = env.unwrapped.layout
        self.action_space = self._layout.spaces("discrete", flat=True)[1]

    def step(self, action: Any) -> Any:
        return self.env.step(self._layout.checked(action, (), is_discrete=True))


def for_the_small_id(settings: dict[str, Any], is_discrete: bool) -> dict[str, dict[str, Any]]:
    wrapper = {"env_wrapper": f"{__name__}.{DiscreteActions.__name__}"} if is_discrete else {}
    return {SMALL_ID: {"policy": "MlpPolicy", "n_envs": 64, **wrapper, **deepcopy(settings)}}


hyperparams = for_the_small_id({"n_timesteps": 2e6, **SMALL_SETTINGS}, is_discrete=True)
"""For PPO. The modules `zoo_sac` and `zoo_dqn` have the others'."""
