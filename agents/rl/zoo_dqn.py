"""For RL Zoo's `--algo dqn --conf-file osar_agents.rl.zoo_dqn`."""

from .zoo import DQN_SETTINGS, for_every_view, for_the_small_id

hyperparams = for_every_view({"n_envs": 64, "n_timesteps": 3e5, **DQN_SETTINGS}, actions="discrete")
hyperparams |= for_the_small_id({"n_envs": 64, "n_timesteps": 1e6, **DQN_SETTINGS})
