"""Hyperparameters, for `osar train` and for RL Zoo's `--conf-file osar_agents.rl.zoo`."""

from copy import deepcopy
from typing import Any

import gymnasium as gym

import osar_env  # noqa: F401  Registers the ids.

ENVIRONMENTS = 16

_OFF_POLICY: dict[str, Any] = {
    "batch_size": 512,
    "learning_rate": 1e-3,
    "buffer_size": 400_000,
    "learning_starts": 10_000,
    "policy_kwargs": {"net_arch": [64, 64]},
}
SETTINGS: dict[str, dict[str, Any]] = {
    # A step's reward is mostly chance, so updates average over many steps, and credit goes to
    # the nearest actions.
    "ppo": {
        "n_steps": 512,
        "batch_size": 1024,
        "n_epochs": 6,
        "learning_rate": 6e-4,
        "gamma": 0.98,
        "gae_lambda": 0.6,
    },
    # Actions change a step's reward by about 0.001. SAC's entropy bonus must be well below that,
    # or it outweighs the reward, as the automatic one does.
    "sac": _OFF_POLICY | {"gamma": 0.98, "ent_coef": 1e-4},
}
DQN_SETTINGS = _OFF_POLICY | {
    "gamma": 0.9,
    "learning_rate": 5e-4,
    "train_freq": 1,
    "target_update_interval": 5000,
    "exploration_fraction": 0.3,
}

SHARED_SETTINGS = {
    "n_steps": 128,
    "n_epochs": 3,
    "learning_rate": 2e-3,
    "gae_lambda": 0.5,
    "ent_coef": 0.003,
}
"""What differs for `SharedPolicy`, which has few weights and sees four times the environments."""
SHARED_HALVING_STEPS = 500_000
"""Its learning rate falls to a half after this many steps, to a third after twice as many."""

WIDE_SETTINGS = {
    "n_steps": 32,
    "batch_size": 256,
    "n_epochs": 6,
    "gamma": 1.0,
    "gae_lambda": 0.95,  # Data pay off many steps later. With less, a policy buys too few.
    "ent_coef": 0.005,
}
WIDE_HALVING_STEPS = 60_000
"""Likewise on the wide views, whose steps are few and slow, and so are used more often."""


def for_every_view(settings: dict[str, Any], **options: Any) -> dict[str, dict[str, Any]]:
    """By id. `options` are the environment's.

    The reward `confidence` has the same mean as `preference` on drawn problems, and less noise.
    """
    return {
        name: {
            "policy": "MlpPolicy",
            "env_kwargs": options | ({} if "Regimes" in name else {"reward": "confidence"}),
            **deepcopy(settings),
        }
        for name in gym.registry
        if name.startswith("OSAR/") and name.endswith(("Compact-v0", "Plain-v0"))
    }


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


class DiscreteActions(gym.Wrapper[Any, Any, Any, Any]):
    """As `actions="discrete"`, which Zoo would give to the training environment alone."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._layout = env.unwrapped.layout
        self.action_space = self._layout.spaces("discrete", flat=True)[1]

    def step(self, action: Any) -> Any:
        return self.env.step(self._layout.checked(action, (), is_discrete=True))


def for_the_small_id(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """With discrete actions."""
    wrapper = f"{__name__}.{DiscreteActions.__name__}"
    return {SMALL_ID: {"policy": "MlpPolicy", "env_wrapper": wrapper, **deepcopy(settings)}}


hyperparams = for_every_view({"n_envs": ENVIRONMENTS, "n_timesteps": 1e6, **SETTINGS["ppo"]})
hyperparams |= for_the_small_id({"n_envs": 64, "n_timesteps": 2e6, **SMALL_SETTINGS})
"""For PPO. The modules `zoo_sac` and `zoo_dqn` have the others'."""
