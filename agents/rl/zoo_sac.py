"""For RL Zoo's `--algo sac --conf-file osar_agents.rl.zoo_sac`."""

from .zoo import OFF_POLICY_SETTINGS, for_every_id

# A purchase changes the return little, and the automatic entropy bonus would outweigh that.
SETTINGS = OFF_POLICY_SETTINGS | {"gamma": 0.98, "learning_rate": 1e-3, "ent_coef": 1e-4}
hyperparams = for_every_id({"n_timesteps": 2e5, **SETTINGS}, is_discrete=False)
