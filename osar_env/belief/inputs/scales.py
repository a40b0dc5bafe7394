"""The free scale of a parameter, on which its posterior is about normal: itself, log or logit."""

import math

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats


@compiled
def freed(value: float, least: float, most: float) -> float:
    """From the open interval (least, most) to the whole line."""
    if least == -np.inf and most == np.inf:
        return value
    above = math.log(value - least) if least > -np.inf else 0.0
    return above - (math.log(most - value) if most < np.inf else 0.0)


@compiled
def confined(free: float, least: float, most: float) -> float:
    """The inverse of `freed`."""
    if most == np.inf:
        return free if least == -np.inf else least + math.exp(free)
    if least == -np.inf:
        return most - math.exp(-free)
    return least + (most - least) / (1.0 + math.exp(-free))


@compiled
def log_stretch(free: float, least: float, most: float) -> float:
    """The logarithm of the derivative of `confined`, up to a constant."""
    if most == np.inf:
        return 0.0 if least == -np.inf else free
    if least == -np.inf:
        return -free
    return -abs(free) - 2.0 * math.log1p(math.exp(-abs(free)))


@compiled
def to_free(points: Floats, domains: Floats) -> Floats:
    """(n, P) values of θ on their free scales. `domains` is (P, 2)."""
    free = np.empty(points.shape)
    for n in range(len(points)):
        for p in range(len(domains)):
            free[n, p] = freed(points[n, p], domains[p, 0], domains[p, 1])
    return free


@compiled
def from_free(free: Floats, domains: Floats) -> Floats:
    points = np.empty(free.shape)
    for n in range(len(free)):
        for p in range(len(domains)):
            points[n, p] = confined(free[n, p], domains[p, 0], domains[p, 1])
    return points
