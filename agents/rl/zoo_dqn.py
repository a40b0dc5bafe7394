"""For RL Zoo's `--algo dqn --conf-file osar_agents.rl.zoo_dqn`."""

from .zoo import OFF_POLICY_SETTINGS, for_every_id

SETTINGS = OFF_POLICY_SETTINGS | {
    "gamma": 0.9,
    "learning_rate": 5e-4,
    "train_freq": 1,
    "target_update_interval": 5000,
    "exploration_fraction": 0.3,
}
hyperparams = for_every_id({"n_timesteps": 1e6, **SETTINGS}, is_discrete=True)
