"""What a source with no family is expected to look like, beyond the values that were seen.

Its distribution has a Dirichlet process prior (Ferguson, 1973), centred on a smooth fit G to the
data. The posterior is then a Dirichlet distribution over the n observations, with a weight of 1
each, and over G, with the weight `STRENGTH`:

    F ~ DP(STRENGTH · G + Σ δ(xᵢ))

So G smooths a few values and gives them a tail, and many values overrule it. G is kept as a short
list of values, so that a drawn F is still values and probabilities, which any simulator can use.
"""

import numpy as np

from ..support.numeric import Floats
from .sample import tick_of

STRENGTH = 10.0
"""As how many observations the centre counts."""
_CELLS, _TAIL = 40, 0.002
"""Each fit is cut into so many cells, ever finer towards the two that hold this share."""
_LEAST_SHARE = 0.15
"""Of the gamma and of the lognormal. Neither tail is ruled out by how the body fits."""
_FREEDOM = 5
"""Of the Student's t for values of either sign."""
_TIES_AT_AN_EDGE = 5
"""An extreme that was seen so often is a limit, such as the top of a scale or a time-out."""


def _cells() -> tuple[Floats, Floats]:
    """The level of each cell's median, and its probability."""
    edges = 1 / (1 + np.geomspace(1 / _TAIL, _TAIL, _CELLS - 1))
    edges = np.concatenate([[0.0], edges, [1.0]])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def _widening(size: int) -> float:
    """Of a variance, since a new value strays further from a fit than those it was fitted to."""
    return (size + 1) / max(size - 2, 1)


def _positive_fit(values: Floats) -> tuple[Floats, Floats]:
    """A mixture of a gamma and a lognormal, by their likelihoods."""
    from scipy import special, stats

    levels, masses = _cells()
    logs, mean, widening = np.log(values), values.mean(), _widening(len(values))
    gap = max(np.log(mean) - logs.mean(), 1e-14)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # Minka's, to 1.5%.
    deviation = max(logs.std(), 1e-7)
    lead = stats.gamma.logpdf(values, shape, scale=mean / shape).sum()
    lead -= stats.lognorm.logpdf(values, deviation, scale=np.exp(logs.mean())).sum()
    share = np.clip(special.expit(lead), _LEAST_SHARE, 1 - _LEAST_SHARE)
    gamma = stats.gamma.ppf(levels, shape / widening, scale=mean * widening / shape)
    lognormal = np.exp(logs.mean() + deviation * widening**0.5 * special.ndtri(levels))
    return np.append(gamma, lognormal), np.append(share * masses, (1 - share) * masses)


def _signed_fit(values: Floats) -> tuple[Floats, Floats]:
    from scipy.special import stdtrit

    levels, masses = _cells()
    variance = values.var() * _widening(len(values)) * (_FREEDOM - 2) / _FREEDOM
    return values.mean() + variance**0.5 * stdtrit(_FREEDOM, levels), masses


def _fit(values: Floats, tick: float | None) -> tuple[Floats, Floats]:
    if values.max() <= 0:
        points, masses = _fit(-values, tick)
        return -points, masses
    if values.min() < 0:
        return _signed_fit(values)
    is_zero = values == 0
    if tick and is_zero.any() and np.mean(values == tick) >= is_zero.mean() / 10:
        # These zeros belong with their neighbours, as those of counts do.
        points, masses = _positive_fit(values + tick / 2)
        return (points - tick / 2).clip(0), masses
    points, masses = _positive_fit(values[~is_zero])
    points = points.clip(tick or 0)
    if not is_zero.any():
        return points, masses
    return np.append(points, 0.0), np.append(masses * (1 - is_zero.mean()), is_zero.mean())


def _limits(values: Floats) -> tuple[float, float]:
    """Beyond which no value is drawn."""
    least, most = values.min(), values.max()
    low, high = -np.inf, np.inf
    if least >= 0 and most <= 1:  # Shares.
        high = 1.0
    elif least >= 0 and np.median(values) > 50 and most <= 100:  # Percentages.
        high = 100.0
    if np.count_nonzero(values == least) >= _TIES_AT_AN_EDGE:
        low = least
    if np.count_nonzero(values == most) >= _TIES_AT_AN_EDGE:
        high = most
    return low, high


def centre_of(values: Floats) -> tuple[Floats, Floats]:
    """G's values, as coarse as the observations are, and as how many observations each counts.

    Fewer than three different values, such as a yes or a no, have none.
    """
    if len(np.unique(values)) < 3:
        return np.empty(0), np.empty(0)
    tick = tick_of(values) or (None if (values % 1).any() else 1.0)
    points, masses = _fit(values, tick)
    if tick:
        points = (tick * (points / tick).round()).round(6) + 0.0  # Adding 0 turns −0 into 0.
    return points.clip(*_limits(values)), STRENGTH * masses
