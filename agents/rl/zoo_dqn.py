"""For RL Zoo's `--algo dqn --conf-file osar_agents.rl.zoo_dqn`."""

from .zoo import DQN_SETTINGS, for_every_view

hyperparams = for_every_view({"n_envs": 64, "n_timesteps": 3e5, **DQN_SETTINGS}, actions="discrete")
