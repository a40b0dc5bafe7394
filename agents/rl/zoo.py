"""Hyperparameters, for `osar train` and for RL Zoo's `--conf-file osar_agents.rl.zoo`."""

from typing import Any

import gymnasium as gym

import osar_env  # noqa: F401  Registers the ids.

ENVIRONMENTS = 16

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
    "sac": {"buffer_size": 100_000, "learning_starts": 2000, "gamma": 0.98, "ent_coef": 1e-3},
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
    "gae_lambda": 0.8,
    "ent_coef": 0.01,
}
WIDE_HALVING_STEPS = 60_000
"""Likewise on the wide views, whose steps are few and slow, and so are used more often."""

hyperparams = {
    name: {"policy": "MlpPolicy", "n_envs": ENVIRONMENTS, "n_timesteps": 1e6, **SETTINGS["ppo"]}
    for name in gym.registry
    if name.startswith("OSAR/") and name.endswith(("Compact-v0", "Plain-v0"))
}
"""For PPO."""
