"""Checks of real observations against a family and its support."""

from typing import Any

import numpy as np

from ..support.numeric import Floats
from .base import Family
from .likelihood import best_fit
from .sample import Sample, tick_of

FEWEST_TO_JUDGE = 10
_MOST_COMPARED = 2000
_REPLICAS = 999
_PLAIN_RATIO, _PLAIN_DISTANCE = 1.5, 0.1
"""With enough data every real sample fails a test, so a misfit must also be this large."""


def misfit(
    family: Family, sample: Sample, theta: Floats | None = None, margin: float = 1.0
) -> str | None:
    """How the data's variance or shape plainly differs from that of their best fit, `theta`.

    It must differ by `margin` times what chance does about once in 500.
    """
    if sample.failed.sum() < FEWEST_TO_JUDGE:
        return None
    theta = best_fit(family, sample) if theta is None else theta
    if sample.censored:
        return _survival_misfit(family.to_scipy(theta), sample, margin)
    rng, values = np.random.default_rng(0), sample.values
    if len(values) > _MOST_COMPARED:
        values = rng.choice(values, _MOST_COMPARED, replace=False)
    replicas = family.sample(theta, (_REPLICAS, len(values)), rng)
    if not family.whole_numbers and (tick := tick_of(values)):
        replicas, values = (tick * (array / tick).round() for array in (replicas, values))
    variances = replicas.var(axis=1)
    if variances.mean() > 1e-11 * min(1.0, np.abs(values).max() ** 2 or 1.0):
        ratio = values.var() / variances.mean()
        # The replicas' own fitted means vary too, which would hide a misfit in a small sample.
        relative = variances / np.maximum(_scales(family, replicas), 1e-300)
        observed = values.var() / max(_scales(family, values[None])[0], 1e-300)
        low, usual, high = np.quantile(relative, [0.002, 0.5, 0.998]) + 1e-300
        low, high = (usual * (end / usual) ** margin for end in (low, high))
        if not low <= observed <= high and not 1 / _PLAIN_RATIO < ratio < _PLAIN_RATIO:
            return f"their variance is {ratio:.2g} times what it allows"
    points, model = np.unique(values), np.sort(replicas[:50], axis=None)
    distance = max(
        np.abs(
            np.sort(values).searchsorted(points, side) / len(values)
            - model.searchsorted(points, side) / len(model)
        ).max()
        for side in ("left", "right")
    )
    by_chance = 1.5 * margin**0.5 / len(values) ** 0.5
    return _apart(distance) if distance > max(_PLAIN_DISTANCE, by_chance) else None


def _apart(distance: float) -> str:
    return f"their distribution function is up to {distance:.2f} away from it"


def _scales(family: Family, samples: Floats) -> Floats:
    """For each row, what its variance is proportional to if the family has no other parameter."""
    power = family.variance_power
    return np.asarray(np.abs(samples.mean(axis=1)) ** power)


def kaplan_meier(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """At each value that failed: itself, the share that lasts longer, and how many got there."""
    points, failures = np.unique(sample.values[sample.failed], return_counts=True)
    at_risk = sample.size - np.sort(sample.values).searchsorted(points)
    return points, np.cumprod(1 - failures / at_risk, dtype=float), at_risk.astype(float)


def _survival_misfit(distribution: Any, sample: Sample, margin: float) -> str | None:
    points, surviving, at_risk = kaplan_meier(sample)
    rounding = 0.0 if hasattr(distribution, "pmf") else (tick_of(sample.values) or 0.0) / 2
    distances = np.abs(surviving - distribution.sf(points + rounding))
    # Late in life few are left to go by: as many as an uncensored sample of this size would have.
    sizes = at_risk / np.append(1.0, surviving[:-1])
    plain = distances > np.maximum(_PLAIN_DISTANCE, 1.5 * np.sqrt(margin / sizes))
    return _apart(distances[plain].max()) if plain.any() else None


def pile_up(
    family: Family, sample: Sample, lower: Floats, upper: Floats, least_gain: float
) -> str | None:
    """Whether the log-likelihood would gain this much beyond the ends of the support."""
    if sample.failed.sum() < 2 * len(lower):
        return None
    free = best_fit(family, sample)
    outside = np.flatnonzero((free < lower) | (free > upper))
    if not outside.size:
        return None
    held = best_fit(family, sample, (lower, upper))
    if family.log_likelihood_of(sample, free) - family.log_likelihood_of(sample, held) < least_gain:
        return None
    p = outside[0]
    return (
        f"the posterior of its {list(family.domain)[p]} piles up at the bound {held[p]:g}, since "
        f"the data point to {free[p]:.4g}. Widen the support."
    )
