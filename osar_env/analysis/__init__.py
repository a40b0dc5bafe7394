"""Plots, the reproduction of the paper, and the leaderboard suite."""
