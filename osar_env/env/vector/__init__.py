"""Many viewed environments at once, on every core."""

from .batch import ViewedVectorEnv

__all__ = ["ViewedVectorEnv"]
