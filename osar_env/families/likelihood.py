"""Maximum likelihood for any family, with or without censoring."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.numeric import Floats
from .base import Family, RawFamily
from .sample import Sample


def averages_of(family: Family, values: Floats) -> Floats:
    return np.array([statistic.mean() for statistic in family.statistics(values)])


def _widest(family: Family) -> tuple[Floats, Floats]:
    lower, upper = np.array(list(family.domain.values())).T.clip(-1e15, 1e15)
    return lower + 1e-12, upper - 1e-12


def unbounded_fit(family: Family, averages: Floats) -> Floats:
    """The maximum-likelihood parameters, from the averages of the family's statistics."""
    return family.most_likely(averages, *_widest(family))


def rough_fit(family: Family, values: Floats) -> Floats:
    """Exact if the family has sufficient statistics, and nothing was censored."""
    if isinstance(family, RawFamily):
        return np.asarray(family.rough_fit(values).clip(*_widest(family)))
    return unbounded_fit(family, averages_of(family, values))


def best_fit(
    family: Family,
    sample: Sample,
    support: tuple[Floats, Floats] | None = None,
    log_prior: Callable[..., Any] | None = None,
) -> Floats:
    """The most likely parameters within a support, or with a prior the most probable."""
    from scipy.optimize import minimize

    widest = _widest(family)
    lower, upper = np.clip(widest if support is None else support, *widest)
    if not (isinstance(family, RawFamily) or sample.censored or log_prior):
        return family.most_likely(averages_of(family, sample.values), lower, upper)
    start = rough_fit(family, sample.values).clip(lower, upper) if sample.size else lower
    positive, unit = widest[0] > 0, max(float(sample.values.std()) if sample.size else 1.0, 1e-12)

    def parameters(steps: Floats) -> Floats:
        moved: Floats = np.where(positive, start * np.exp(steps), start + unit * steps)
        return moved.clip(lower, upper)

    def loss(steps: Floats) -> float:
        theta = parameters(steps)
        value = family.log_likelihood_of(sample, theta) + (log_prior(*theta) if log_prior else 0)
        return -float(value) if np.isfinite(value) else 1e300

    inwards = np.where(start < upper, 0.3, -0.3)
    simplex = np.vstack([0 * start, np.diag(inwards)])
    options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": np.inf}
    with np.errstate(all="ignore"):
        return parameters(minimize(loss, 0 * start, method="Nelder-Mead", options=options).x)
