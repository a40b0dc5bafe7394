"""Read observations from files as people really save them."""

from .observations import read_observations

__all__ = ["read_observations"]
