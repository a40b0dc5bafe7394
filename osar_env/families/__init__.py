"""Distributions of a source's observations."""

from .arrivals import Arrivals
from .base import Family
from .beta import Beta
from .categorical import Categorical
from .counts import Bernoulli, NegativeBinomial, Poisson
from .durations import Exponential, Gamma, Lognormal, Weibull
from .empirical import Empirical
from .normal import Normal
from .records import Records

__all__ = [
    "Arrivals",
    "Bernoulli",
    "Beta",
    "Categorical",
    "Empirical",
    "Exponential",
    "Family",
    "Gamma",
    "Lognormal",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Records",
    "Weibull",
]
