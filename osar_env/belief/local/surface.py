"""A weighted Bayesian regression of one series of runs on z, the standardised θ.

    y = level + slopes · z + curvatures · (quadratics of z) + loading · control + noise

Under the input posterior each feature has mean 0 and variance 1, so `level` is the posterior mean
of y, and a squared coefficient is a share of its variance. The size of the slopes and of the
curvatures is estimated from the runs, so that many sources that matter little add little doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from ...fast.functions import exp, log
from ...support.compiling import compiled
from ...support.numeric import Floats

_PRIOR_RUNS = 3.0
_CURVE_SHARE = 0.01
"""The curvatures' typical variance, over the slopes'."""
_STEPS = np.linspace(-2.5, 3.0, 12)
MOST_CURVED = 3
"""Up to this many parameters, all quadratics are fitted; with more, one, along the slope."""


class Series(NamedTuple):
    scores: Floats
    """(P, n): z."""
    values: Floats
    weights: Floats
    controls: Floats
    """Like the two above, (n,)."""


class Prior(NamedTuple):
    noise: float
    """Its variance, which counts as seen in `_PRIOR_RUNS` runs."""
    loading_variance: float


class Surface(NamedTuple):
    coefficients: Floats
    """The level, P slopes, the curvatures, and the loading."""
    direction: Floats
    """(P,): where the only quadratic lies, with more than `MOST_CURVED` parameters."""
    level_variance: float
    shape_variance: float
    """Of all slopes and curvatures together."""
    noise: float
    freedom: float


@compiled
def feature_count(dimension: int) -> int:
    """Without the control."""
    return 1 + dimension + (dimension * (dimension + 1) // 2 if dimension <= MOST_CURVED else 1)


@compiled
def _fill_curves(scores: Floats, direction: Floats, curves: Floats) -> None:
    """Write the quadratic features of (P, n) scores."""
    dimension, size = scores.shape
    if dimension > MOST_CURVED:
        along = np.zeros(size)
        for p in range(dimension):
            step, row = direction[p], scores[p]
            for n in range(size):
                along[n] += step * row[n]
        for n in range(size):
            curves[0, n] = (along[n] ** 2 - 1.0) * math.sqrt(0.5)
        return
    for p in range(dimension):
        for q in range(p + 1):
            shift, scale = (1.0, math.sqrt(0.5)) if p == q else (0.0, 1.0)
            first, second, curve = scores[p], scores[q], curves[p * (p + 1) // 2 + q]
            for n in range(size):
                curve[n] = (first[n] * second[n] - shift) * scale


@compiled
def predict(coefficients: Floats, direction: Floats, scores: Floats) -> Floats:
    """(n,) at (P, n) scores, with the control at 0."""
    dimension, size = scores.shape
    curves = np.empty((feature_count(dimension) - 1 - dimension, size))
    _fill_curves(scores, direction, curves)
    values = np.full(size, coefficients[0])
    for place in range(dimension + len(curves)):
        row = scores[place] if place < dimension else curves[place - dimension]
        coefficient = coefficients[1 + place]
        for n in range(size):
            values[n] += coefficient * row[n]
    return values


@compiled
def _fill_products(rows: Floats, weights: Floats, a: int, count: int, products: Floats) -> None:
    """The weighted products of row `a` with the first `count` rows."""
    for b in range(count):
        total = 0.0
        for n in range(len(weights)):
            total += weights[n] * rows[a, n] * rows[b, n]
        products[a, b] = products[b, a] = total


@compiled
def _invert(matrix: Floats) -> None:
    """In place, by Gauss and Jordan's sweep. It must be positive definite."""
    size, kept = len(matrix), np.empty(len(matrix))
    for pivot in range(size):
        scale = 1.0 / max(matrix[pivot, pivot], 1e-300)
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            kept[column] = matrix[pivot, column] * scale
        for row in range(size):
            factor, matrix[row, pivot] = matrix[row, pivot], 0.0
            for column in range(size):
                matrix[row, column] -= factor * kept[column]
        for column in range(size):
            matrix[pivot, column] = kept[column]


@compiled
def _likely_size(
    coefficients: Floats, variances: Floats, size: float, typical: float, doubt: float
) -> float:
    """The variance of a group of coefficients, given their posterior under a prior of `size`.

    Its logarithm has a normal prior about that of `typical`, with the deviation `doubt`.
    """
    trials, log_weights = np.empty(len(_STEPS)), -0.5 * _STEPS**2
    for step in range(len(_STEPS)):
        trials[step] = typical * exp(doubt * _STEPS[step])
    for a in range(len(coefficients)):
        precision = max(1.0 / variances[a] - 1.0 / size, 0.0)  # What the runs alone say.
        evidence = (coefficients[a] / variances[a]) ** 2
        for step in range(len(_STEPS)):
            spread = 1.0 + trials[step] * precision
            log_weights[step] += 0.5 * (evidence * trials[step] / spread - log(spread))
    peak, total, moment = log_weights.max(), 0.0, 0.0
    for step in range(len(_STEPS)):
        weight = exp(log_weights[step] - peak)
        total, moment = total + weight, moment + weight * _STEPS[step]
    return typical * math.exp(doubt * moment / total)


@compiled
def _solve(products: Floats, dimension: int, prior: Prior, rounds: int) -> Surface:
    """`products` are those of the features, the control and the values, in that order."""
    size, total = len(products) - 1, products[0, 0]
    slopes, curves = slice(1, 1 + dimension), slice(1 + dimension, size - 1)
    n_curves = size - 2 - dimension
    noise = (products[size, size] + _PRIOR_RUNS * prior.noise) / (total + _PRIOR_RUNS)
    slope_size, curve_size = noise / dimension, _CURVE_SHARE * noise / n_curves
    inverse, ridges = np.empty((size, size)), np.zeros(size)
    coefficients, variances, freedom = np.zeros(size), np.zeros(size), 0.0
    for done in range(rounds):
        if done:
            typical = noise / dimension**2
            slope_size = _likely_size(
                coefficients[slopes], variances[slopes], slope_size, typical, 3.0
            )
            typical = _CURVE_SHARE * slope_size * dimension / n_curves
            curve_size = _likely_size(
                coefficients[curves], variances[curves], curve_size, typical, 2.0
            )
        ridges[slopes], ridges[curves] = noise / slope_size, noise / curve_size
        ridges[size - 1] = noise / prior.loading_variance
        for a in range(size):
            for b in range(size):
                inverse[a, b] = products[a, b]
            ridges[a] = max(ridges[a], 1e-12 * products[a, a])
            inverse[a, a] += ridges[a]
        _invert(inverse)
        squares, freedom = products[size, size], total
        for a in range(size):
            coefficients[a], variances[a] = 0.0, noise * inverse[a, a]
            for b in range(size):
                coefficients[a] += inverse[a, b] * products[size, b]
            squares -= coefficients[a] * (products[size, a] + ridges[a] * coefficients[a])
            freedom -= 1.0 - ridges[a] * inverse[a, a]
        freedom = max(freedom, 0.0)
        noise = (max(squares, 0.0) + _PRIOR_RUNS * prior.noise) / (freedom + _PRIOR_RUNS)
    return Surface(
        coefficients,
        np.zeros(dimension),
        noise * inverse[0, 0],
        variances[1:-1].sum(),
        noise,
        freedom,
    )


@compiled
def fit_surface(series: Series, prior: Prior) -> Surface:
    dimension, size = series.scores.shape
    rows = np.empty((feature_count(dimension) + 2, size))
    direction, products = np.zeros(dimension), np.empty((len(rows), len(rows)))
    centre = (series.weights * series.values).sum() / series.weights.sum()
    for n in range(size):
        rows[0, n], rows[-2, n], rows[-1, n] = 1.0, series.controls[n], series.values[n] - centre
    for p in range(dimension):
        for n in range(size):
            rows[1 + p, n] = series.scores[p, n]
    curves = rows[1 + dimension :]
    _fill_curves(series.scores, direction, curves)
    for a in range(len(rows)):
        _fill_products(rows, series.weights, a, a + 1, products)
    if dimension > MOST_CURVED:
        # With no direction yet the quadratic is a constant, which this fit must not use.
        products[1 + dimension], products[:, 1 + dimension] = 0.0, 0.0
        slopes = _solve(products, dimension, prior, 1).coefficients[1 : 1 + dimension]
        direction = slopes / max(math.sqrt((slopes**2).sum()), 1e-300)
        _fill_curves(series.scores, direction, curves)
        _fill_products(rows, series.weights, 1 + dimension, len(rows), products)
    found = _solve(products, dimension, prior, 3)
    found.coefficients[0] += centre
    found.direction[:] = direction
    return found
