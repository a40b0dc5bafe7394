"""Macroruns, their metrics, result files and plots."""
