"""The data and the posterior of a procedural source, whose prior is flat within its bounds."""

import math

from ...problems.operations.parts import poisson_quantile
from ...problems.procedural.task import BERNOULLI, EXPONENTIAL, POISSON
from ...support.fast.compiling import compiled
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
    total = 0.0
    for _ in range(count):
        if family == EXPONENTIAL:
            total -= truth * log(uniform(stream))
        elif family == POISSON:
            total += poisson_quantile(truth, uniform(stream))
        else:
            total += uniform(stream) < truth
    return total


@compiled
def _freed(family: int, theta: float) -> float:
    return log(theta / (1 - theta) if family == BERNOULLI else theta)


@compiled
def confined(family: int, free: float) -> float:
    return 1 / (1 + exp(-free)) if family == BERNOULLI else exp(free)


@compiled
def weigh(
    family: int, lower: float, upper: float, count: float, total: float, mesh: Floats
) -> None:
    likeliest = min(max(total / count, lower), upper)
    events = count if family == EXPONENTIAL else count * likeliest
    information = events * (1 - likeliest) if family == BERNOULLI else events
    middle, reach = _freed(family, likeliest), _REACH / math.sqrt(information)
    low = max(middle - reach, _freed(family, lower))
    step = (min(middle + reach, _freed(family, upper)) - low) / CELLS
    for cell in range(CELLS):  # The log density, with the free scale's Jacobian.
        free = low + (cell + 0.5) * step
        if family == EXPONENTIAL:
            mesh[cell] = (1 - count) * free - total * exp(-free)
        elif family == POISSON:
            mesh[cell] = (total + 1) * free - count * exp(free)
        else:
            mesh[cell] = (total + 1) * free - (count + 2) * log(1 + exp(free))
    peak = mesh[:CELLS].max()
    for cell in range(CELLS):
        mesh[cell] = exp(mesh[cell] - peak)
    mass = first = second = 0.0
    for cell in range(CELLS):
        first, second = first + mesh[cell] * cell, second + mesh[cell] * cell**2
        mass = mesh[cell] = mass + mesh[cell]
    for cell in range(CELLS):
        mesh[cell] /= mass
    mesh[LOW], mesh[STEP], mesh[CENTRE] = low, step, low + (first / mass + 0.5) * step
    mesh[SPREAD] = step * math.sqrt(second / mass - (first / mass) ** 2 + 1 / 12)


@compiled
def free_quantile(mesh: Floats, level: float) -> float:
    cell = 0
    for below in range(CELLS - 1):
        cell += mesh[below] < level
    start = mesh[cell - 1] if cell else 0.0
    return float(mesh[LOW] + mesh[STEP] * (cell + (level - start) / (mesh[cell] - start)))
