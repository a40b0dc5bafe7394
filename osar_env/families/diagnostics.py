"""Checks of real observations against a family and its support."""

import numpy as np

from ..numeric import Floats
from .base import Family

_FEWEST = 10
_MOST_COMPARED = 2000
_REPLICAS = 999
_PLAIN_RATIO, _PLAIN_DISTANCE = 1.5, 0.1
"""With enough data every real sample fails a test, so a misfit must also be this large."""


def _averages(family: Family, values: Floats) -> Floats:
    return np.array([statistic.mean() for statistic in family.statistics(values)])


def unbounded_fit(family: Family, averages: Floats) -> Floats:
    """The maximum-likelihood parameters, from the averages of the family's statistics."""
    lower, upper = np.array(list(family.domain.values())).T.clip(-1e15, 1e15)
    return family.most_likely(averages, lower + 1e-12, upper - 1e-12)


def misfit(family: Family, values: Floats) -> str | None:
    """Compare the data's variance and shape with those of samples from their best fit."""
    if len(values) < _FEWEST:
        return None
    rng = np.random.default_rng(0)
    theta = unbounded_fit(family, _averages(family, values))
    if len(values) > _MOST_COMPARED:
        values = rng.choice(values, _MOST_COMPARED, replace=False)
    replicas = family.sample(theta, (_REPLICAS, len(values)), rng)
    variances, name = replicas.var(axis=1), type(family).__name__
    effect = "so the confidence cannot be trusted. Consider another family."
    if variances.mean() > 1e-11:
        ratio = values.var() / variances.mean()
        # The replicas' own fitted means vary too, which would hide a misfit in a small sample.
        relative = variances / np.maximum(_scales(family, replicas), 1e-300)
        observed = values.var() / max(_scales(family, values[None])[0], 1e-300)
        low, high = np.quantile(relative, [0.002, 0.998])
        if not low <= observed <= high and not 1 / _PLAIN_RATIO < ratio < _PLAIN_RATIO:
            return (
                f"the data do not fit the {name} family: their variance is {ratio:.2g} times what "
                f"it allows, {effect}"
            )
    points, model = np.unique(values), np.sort(replicas[:50], axis=None)
    distance = max(
        np.abs(
            np.sort(values).searchsorted(points, side) / len(values)
            - model.searchsorted(points, side) / len(model)
        ).max()
        for side in ("left", "right")
    )
    if distance > max(_PLAIN_DISTANCE, 1.5 / np.sqrt(len(values))):
        return (
            f"the data do not fit the {name} family: their distribution function is up to "
            f"{distance:.2f} away from it, {effect}"
        )
    return None


def _scales(family: Family, samples: Floats) -> Floats:
    """For each row, what its variance is proportional to if the family has no other parameter."""
    power = family.variance_power
    return np.asarray(np.abs(samples.mean(axis=1)) ** power)


def pile_up(family: Family, values: Floats, lower: Floats, upper: Floats) -> str | None:
    """Whether the likelihood is still rising steeply where the support ends."""
    if not len(values):
        return None
    averages = _averages(family, values)
    free = unbounded_fit(family, averages)
    held = family.most_likely(averages, lower.clip(-1e15), upper.clip(max=1e15))
    change = np.subtract(family.coefficients(free), family.coefficients(held))
    outside = np.flatnonzero((free < lower) | (free > upper))
    if (
        len(values) < 2 * len(free)
        or not outside.size
        or len(values) * (change @ [1, *averages]) < 2
    ):
        return None
    p = outside[0]
    return (
        f"the posterior of its {list(family.domain)[p]} piles up at the bound {held[p]:g}, since "
        f"the data point to {free[p]:.4g}. Widen the support."
    )
