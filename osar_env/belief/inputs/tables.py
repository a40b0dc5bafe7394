"""Quantiles from a table of a log density, which is taken as linear between the nodes."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...support.fast.compiling import compiled, compiled_inline
from ...support.fast.functions import exp, log
from ...support.numeric import Floats, Ints

_GUIDE_SIZE = 1024
_FLAT = 1e-6
"""Over an interval where the log density changes by less, the density counts as constant."""
_INTERVAL = np.dtype([(name, float) for name in ("node", "mass", "per_mass", "growth", "per_rise")])
"""`per_rise` is 0 where the density is flat."""


class Line(NamedTuple):
    """One parameter's distribution, ready for many quantiles."""

    intervals: Any
    """An `_INTERVAL` from each node on."""
    starts: Ints
    """Where to start looking for a level."""


@compiled
def _cumulative_mass(nodes: Floats, log_density: Floats) -> Floats:
    """The integral up to each node."""
    mass, heights = np.zeros(len(nodes)), np.empty(len(nodes))
    for n in range(len(nodes)):
        heights[n] = exp(log_density[n])
    for n in range(len(nodes) - 1):
        left, right, rise = heights[n], heights[n + 1], log_density[n + 1] - log_density[n]
        height = (right - left) / rise if abs(rise) > _FLAT else 0.5 * (left + right)
        mass[n + 1] = height * (nodes[n + 1] - nodes[n])
    for n in range(len(nodes) - 1):
        mass[n + 1] += mass[n]
    return mass


@compiled_inline
def _between(low: float, high: float, share: float) -> float:
    return low + min(max(share, 0.0), 1.0) * (high - low)


@compiled
def tabulate_line(nodes: Floats, log_density: Floats) -> tuple[Any, Ints]:
    """The fields of a `Line`. The log density lies between −700 and 0."""
    intervals, mass = np.zeros(len(nodes), _INTERVAL), _cumulative_mass(nodes, log_density)
    for n in range(len(nodes)):
        intervals[n]["node"], intervals[n]["mass"] = nodes[n], mass[n] / mass[-1]
    for n in range(len(nodes) - 1):
        intervals[n]["per_mass"] = 1.0 / max(
            intervals[n + 1]["mass"] - intervals[n]["mass"], 1e-307
        )
        rise = log_density[n + 1] - log_density[n]
        intervals[n]["growth"] = exp(rise) - 1.0
        intervals[n]["per_rise"] = 1.0 / rise if abs(rise) > _FLAT else 0.0
    starts = np.zeros(_GUIDE_SIZE + 1, dtype=np.int64)
    for n in range(1, len(nodes) - 1):
        starts[min(max(math.ceil(intervals[n]["mass"] * _GUIDE_SIZE), 0), _GUIDE_SIZE)] = n
    for level in range(_GUIDE_SIZE):
        starts[level + 1] = max(starts[level + 1], starts[level])
    return intervals, starts


@compiled
def line_quantiles(intervals: Any, starts: Ints, levels: Floats) -> None:
    """Turn (n,) levels into their quantiles, in place."""
    places, logs = np.empty(len(levels), dtype=np.uint64), np.empty(len(levels))
    last, one = np.uint64(len(intervals) - 2), np.uint64(1)
    for draw in range(len(levels)):
        level = levels[draw]
        n = np.uint64(starts[np.uint64(np.int64(level * _GUIDE_SIZE))])
        while n < last and intervals[n + one]["mass"] <= level:
            n += one
        share = (level - intervals[n]["mass"]) * intervals[n]["per_mass"]
        places[draw], levels[draw], logs[draw] = n, share, 1.0 + share * intervals[n]["growth"]
    for draw in range(len(levels)):
        logs[draw] = log(logs[draw])
    for draw in range(len(levels)):
        n = places[draw]
        share = logs[draw] * intervals[n]["per_rise"] if intervals[n]["per_rise"] else levels[draw]
        levels[draw] = _between(intervals[n]["node"], intervals[n + one]["node"], share)


@compiled
def _invert(nodes: Floats, log_density: Floats, mass: Floats, uniform: float) -> tuple[int, float]:
    """The interval that holds a quantile, and the quantile."""
    target = uniform * mass[-1]
    n = int(np.searchsorted(mass[1:-1], target, side="right"))
    share = (target - mass[n]) / max(mass[n + 1] - mass[n], 1e-308)
    rise = log_density[n + 1] - log_density[n]
    if abs(rise) > _FLAT:
        share = math.log(1.0 + share * (math.exp(rise) - 1.0)) / rise
    return n, _between(nodes[n], nodes[n + 1], share)


@compiled
def plane_quantiles(first: Floats, second: Floats, log_density: Floats, uniforms: Floats) -> Floats:
    """The first parameter from its marginal; the second between the two nearest conditionals."""
    rows = np.empty_like(log_density)
    marginal = np.empty(len(first))
    for row in range(len(first)):
        rows[row] = _cumulative_mass(second, log_density[row])
        marginal[row] = math.log(max(rows[row, -1], 1e-300))
    mass = _cumulative_mass(first, marginal)
    draws = np.empty_like(uniforms)
    for draw in range(len(uniforms)):
        n, value = _invert(first, marginal, mass, uniforms[draw, 0])
        below = _invert(second, log_density[n], rows[n], uniforms[draw, 1])[1]
        above = _invert(second, log_density[n + 1], rows[n + 1], uniforms[draw, 1])[1]
        share = (value - first[n]) / max(first[n + 1] - first[n], 1e-308)
        draws[draw, 0], draws[draw, 1] = value, below + share * (above - below)
    return draws
