"""The agent `ppo`: Stable-Baselines3's PPO, with a policy that shares weights among rows."""
