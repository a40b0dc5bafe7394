"""What the observations say. `Belief` is the one public door."""

from .public import Belief

__all__ = ["Belief"]
