"""Evaluations, the suites, the paper's reproduction and plots."""
