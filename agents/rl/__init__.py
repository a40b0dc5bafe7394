"""Learned policies. Only training imports torch."""
