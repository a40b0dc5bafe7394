"""The data and the posterior of a procedural source, whose prior is flat within its bounds.

The posterior is kept on a mesh over the *free scale*: the logit of a probability, and the logarithm
of a mean.
"""

import math

from ...problems.operations.parts import poisson_quantile
from ...problems.procedural.task import BERNOULLI, EXPONENTIAL, POISSON
from ...support.fast.compiling import compiled, compiled_helper
from ...support.fast.functions import exp, log
from ...support.fast.streams import Stream, uniform
from ...support.numeric import Floats

CELLS = 48
_REACH = 5.5
"""A mesh reaches this many standard deviations either way."""
LOW, STEP, CENTRE, SPREAD = range(CELLS, CELLS + 4)
"""A mesh is the probability up to and with each cell, and then these, on the free scale."""


@compiled
def observed_total(family: int, truth: float, count: int, stream: Stream) -> float:
    """The sum of so many new observations."""
    total = 0.0
    for _ in range(count):
        level = uniform(stream)
        if family == EXPONENTIAL:
            total -= truth * log(level)
        elif family == POISSON:
            total += poisson_quantile(truth, level)
        elif level < truth:
            total += 1
    return total


@compiled_helper
def _freed(family: int, theta: float) -> float:
    return log(theta / (1 - theta) if family == BERNOULLI else theta)


@compiled_helper
def confined(family: int, free: float) -> float:
    """θ, from the free scale."""
    return 1 / (1 + exp(-free)) if family == BERNOULLI else exp(free)


@compiled_helper
def free_unit(family: int, theta: float) -> float:
    """How far θ moves for one unit of the free scale."""
    return theta * (1 - theta) if family == BERNOULLI else theta


@compiled_helper
def _log_density(family: int, count: float, total: float, free: float) -> float:
    """Up to a constant, and with the free scale's Jacobian."""
    if family == EXPONENTIAL:
        return (1 - count) * free - total * exp(-free)
    if family == POISSON:
        return (total + 1) * free - count * exp(free)
    return (total + 1) * free - (count + 2) * log(1 + exp(free))


@compiled
def weigh(
    family: int, lower: float, upper: float, count: float, total: float, mesh: Floats
) -> None:
    """Write the posterior after `count` observations with this `total` in the `mesh`."""
    likeliest = min(max(total / count, lower), upper)
    information = count if family == EXPONENTIAL else count * free_unit(family, likeliest)
    middle = _freed(family, likeliest)
    reach = _REACH / math.sqrt(information)
    low = max(middle - reach, _freed(family, lower))
    step = (min(middle + reach, _freed(family, upper)) - low) / CELLS

    for cell in range(CELLS):
        mesh[cell] = _log_density(family, count, total, low + (cell + 0.5) * step)
    peak = -math.inf
    for cell in range(CELLS):
        peak = max(peak, mesh[cell])
    for cell in range(CELLS):
        mesh[cell] = exp(mesh[cell] - peak)
    mass = 0.0
    cell_sum = 0.0
    square_sum = 0.0
    for cell in range(CELLS):
        mass += mesh[cell]
        cell_sum += mesh[cell] * cell
        square_sum += mesh[cell] * cell**2
        mesh[cell] = mass
    for cell in range(CELLS):
        mesh[cell] /= mass

    mean_cell = cell_sum / mass
    mesh[LOW] = low
    mesh[STEP] = step
    mesh[CENTRE] = low + (mean_cell + 0.5) * step
    mesh[SPREAD] = step * math.sqrt(square_sum / mass - mean_cell**2 + 1 / 12)


@compiled_helper
def free_quantile(mesh: Floats, level: float) -> float:
    cell = 0
    for below in range(CELLS - 1):
        if mesh[below] < level:
            cell += 1
    start = mesh[cell - 1] if cell else 0.0
    return float(mesh[LOW] + mesh[STEP] * (cell + (level - start) / (mesh[cell] - start)))
