"""A compiled solver for the allocation program, through a dual that has only L rows.

Let o_b be the rate that the floors alone give point b. The least spending beyond the floors that
lifts every point to a rate D is, by duality,

    f(D) = max Σ y_b (D − o_b)     with Σ y_b d_b ≤ 1 and 0 ≤ y_b ≤ 1/G_b.

f is convex and piecewise linear, so Newton's method, from above, finds the D that uses the whole
budget in a few steps. Each restarts a bounded-variable simplex from the last basis. The rows'
multipliers are β − ε.
"""

import numpy as np

from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints

_AT_ZERO, _BASIC, _AT_CAP = 1.0, 0.0, -1.0
_TOLERANCE = 1e-11
_ALLOWED_GAP = 1e-8


@compiled
def solve_dual(
    divergences: Floats, rates: Floats, floor: float
) -> tuple[bool, float, Floats, Floats]:
    """Returns whether the duality gap closed, the value, β and α."""
    n_sources, n_points = divergences.shape
    options = n_sources + len(rates)
    spare = 1.0 - floor * options
    sizes, offsets = np.zeros(n_points), np.zeros(n_points)
    sizes[: len(rates)], offsets[: len(rates)] = rates, floor * rates
    for row in range(n_sources):
        for b in range(n_points):
            sizes[b] = max(sizes[b], divergences[row, b])
            offsets[b] += floor * divergences[row, b]
    if sizes.min() <= 0.0:
        return True, 0.0, np.full(n_sources, 1.0 / options), np.full(len(rates), 1.0 / options)

    # Columns are scaled so that the largest of (d_b, G_b) is 1. The slacks come last.
    columns = np.zeros((n_sources, n_points + n_sources))
    for row in range(n_sources):
        for b in range(n_points):
            columns[row, b] = divergences[row, b] / sizes[b]
        columns[row, n_points + row] = 1.0
    caps = np.full(n_points + n_sources, np.inf)
    caps[: len(rates)] = sizes[: len(rates)] / rates
    states, duals = np.full(len(caps), _AT_ZERO), np.zeros(len(caps))
    states[n_points:], duals[n_points:] = _BASIC, 1.0
    basis, inverse = np.arange(n_points, len(caps)), np.eye(n_sources)
    profits, multipliers = np.zeros(len(caps)), np.zeros(n_sources)

    bound = (offsets + spare * sizes).min()
    for _ in range(50):
        for b in range(n_points):
            profits[b] = (bound - offsets[b]) / sizes[b]
        if not _maximise(columns, caps, profits, states, duals, basis, inverse, multipliers):
            break
        slope = intercept = 0.0
        for b in range(n_points):
            slope += duals[b] / sizes[b]
            intercept += duals[b] / sizes[b] * offsets[b]
        lower = (spare + intercept) / slope
        if not lower < bound * (1.0 - 1e-12):
            break
        bound = lower
    value, sources, points = _primal(divergences, rates, floor, multipliers, bound)
    # The bound holds only if rounding has left the duals feasible.
    feasible = bool(np.all(np.abs(columns @ duals - 1.0) <= _ALLOWED_GAP))
    for held in basis:
        feasible &= -_ALLOWED_GAP <= duals[held] <= caps[held] * (1.0 + _ALLOWED_GAP)
    return feasible and abs(value - bound) <= _ALLOWED_GAP * bound, value, sources, points


@compiled
def _maximise(
    columns: Floats,
    caps: Floats,
    profits: Floats,
    states: Floats,
    duals: Floats,
    basis: Ints,
    inverse: Floats,
    multipliers: Floats,
) -> bool:
    """Pivot, in place, to the optimum. False if it stalls."""
    rows = len(basis)
    prices, direction = np.empty((1, len(caps))), np.empty(rows)
    for _ in range(200 + 10 * len(caps)):
        for row in range(rows):
            multipliers[row] = 0.0
            for place in range(rows):
                multipliers[row] += profits[basis[place]] * inverse[place, row]
        np.dot(multipliers.reshape(1, rows), columns, prices)
        entering, gain = -1, _TOLERANCE
        for b in range(len(caps)):
            if (profits[b] - prices[0, b]) * states[b] > gain:
                entering, gain = b, (profits[b] - prices[0, b]) * states[b]
        if entering < 0:
            return True

        sign, step, leaving = states[entering], caps[entering], -1
        for place in range(rows):
            total = magnitude = 0.0
            for row in range(rows):
                total += inverse[place, row] * columns[row, entering]
                magnitude = max(magnitude, abs(inverse[place, row]))
            direction[place] = total
            if abs(total) > _TOLERANCE * magnitude:
                held = basis[place]
                room = duals[held] if sign * total > 0 else caps[held] - duals[held]
                if max(room, 0.0) < step * abs(total):
                    step, leaving = max(room, 0.0) / abs(total), place
        if step == np.inf:
            return False
        for place in range(rows):
            duals[basis[place]] -= sign * step * direction[place]
        duals[entering] += sign * step
        if leaving < 0:
            states[entering] = -sign
            continue
        held, emptied = basis[leaving], sign * direction[leaving] > 0
        states[held], duals[held] = (_AT_ZERO, 0.0) if emptied else (_AT_CAP, caps[held])
        states[entering], basis[leaving] = _BASIC, entering
        for row in range(rows):
            pivoted = inverse[leaving, row] / direction[leaving]
            for place in range(rows):
                inverse[place, row] -= direction[place] * pivoted
            inverse[leaving, row] = pivoted
    return False


@compiled
def _primal(
    divergences: Floats, rates: Floats, floor: float, multipliers: Floats, bound: float
) -> tuple[float, Floats, Floats]:
    """A feasible allocation from the multipliers, and the value that it really attains."""
    sources = floor + np.maximum(multipliers, 0.0)
    reached = np.zeros(divergences.shape[1])
    for row in range(len(sources)):
        for b in range(len(reached)):
            reached[b] += sources[row] * divergences[row, b]
    points = np.full(len(rates), floor)
    for b in range(len(rates)):
        if rates[b] > 0.0 and reached[b] < bound * (1.0 - 1e-10):
            points[b] = max(floor, (bound - reached[b]) / rates[b])
        reached[b] += points[b] * rates[b]
    total = sources.sum() + points.sum()
    return reached.min() / total, sources / total, points / total
