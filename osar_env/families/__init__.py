"""Distributions of a source's observations."""

from .base import Family
from .counts import Bernoulli, Poisson
from .durations import Exponential, Gamma, Lognormal
from .normal import Normal

__all__ = ["Bernoulli", "Exponential", "Family", "Gamma", "Lognormal", "Normal", "Poisson"]
