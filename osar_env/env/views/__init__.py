"""Small observations and actions for reinforcement learning."""
