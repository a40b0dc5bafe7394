"""For RL Zoo's `--algo sac --conf-file osar_agents.rl.zoo_sac`."""

from .zoo import SETTINGS, for_every_view

hyperparams = for_every_view({"n_envs": 64, "n_timesteps": 2e5, **SETTINGS["sac"]})
