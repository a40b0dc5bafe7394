"""Tools for compiled code."""
