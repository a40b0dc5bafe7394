"""The posterior of one source's parameters: its exact mode and its quantiles."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...numeric import Floats, Ints, compiled
from ...source_model import SourceModel
from .mesh import domains_and_limits, follow
from .scales import from_free


def _fractions(smallest: float, near: int, far: int) -> Floats:
    return np.append(np.geomspace(smallest, 0.1, near, endpoint=False), np.linspace(0.1, 1, far))


# Nodes lie at these fractions of the way from the mode to each bound. Geometric spacing resolves a
# posterior of any width, so one table serves for 5 observations or a million, or far in a tail.
_FRACTIONS = {1: _fractions(1e-8, 110, 60), 2: _fractions(1e-6, 56, 24)}
_SEARCH_NODES = {1: np.linspace(0, 1, 401), 2: np.linspace(0, 1, 41)}
_GUIDE_SIZE = 1024
_SEARCH_PASSES = {1: 3, 2: 8}


class SourcePosterior:
    """The posterior, cut to the support, given a source's totals (count, Σt₁, Σt₂)."""

    def __init__(self, source: SourceModel, totals: tuple[float, ...]) -> None:
        self.source = source
        self.totals = totals

    def _log_density(self, theta: Any) -> Floats:
        constant, first, second = self.source.family.coefficients(theta)
        result = self.totals[0] * constant + self.totals[1] * first + self.totals[2] * second
        if self.source.log_density is not None:
            with np.errstate(divide="ignore"):  # A prior may vanish on a bound.
                result = result + self.source.log_density(*theta)
        elif self.source.grid_log_prior is not None:
            result = result + self.source.grid_log_prior
        return np.asarray(result)

    def _on_mesh(self, axes: list[Floats]) -> Floats:
        return self._log_density(axes if len(axes) == 1 else [axes[0][:, None], axes[1]])

    @cached_property
    def mode(self) -> Floats:
        source = self.source
        if source.grid is not None:
            return np.asarray(source.grid[self._log_density(source.grid.T).argmax()])
        if source.log_density is None and self.totals[0] > 0:
            averages = np.array(self.totals[1:]) / self.totals[0]
            return source.family.most_likely(averages, source.lower, source.upper)
        return self._search_mode()

    def _search_mode(self) -> Floats:
        """Zoom in on the best node of a mesh, which needs no derivative of the prior."""
        size = len(self.source.lower)
        nodes = _SEARCH_NODES[size]
        windows = list(zip(self.source.lower.tolist(), self.source.upper.tolist(), strict=True))
        for _ in range(_SEARCH_PASSES[size]):
            axes = [low + (high - low) * nodes for low, high in windows]
            values = self._on_mesh(axes)
            best = list(zip(axes, np.unravel_index(values.argmax(), values.shape), strict=True))
            windows = [
                (axis[max(int(at) - size, 0)], axis[min(int(at) + size, len(nodes) - 1)])
                for axis, at in best
            ]
        return np.minimum([axis[at] for axis, at in best], self.source.upper)

    @cached_property
    def _table(self) -> tuple[list[Floats], Floats]:
        fractions = _FRACTIONS[len(self.mode)]
        axes = [
            _axis(mode, low, high, fractions)
            for mode, low, high in zip(self.mode, self.source.lower, self.source.upper, strict=True)
        ]
        values = self._on_mesh(axes)
        return axes, np.clip(values - values.max(where=values < np.inf, initial=-np.inf), -700, 0)

    @cached_property
    def _line_table(self) -> tuple[Floats, Floats, Ints]:
        axes, values = self._table
        return _line_table(axes[0], values)

    def quantiles(self, uniforms: Floats) -> Floats:
        """Turn (n, p) uniform numbers into (n, p) draws."""
        if self.source.grid is not None:
            values = self._log_density(self.source.grid.T)
            mass = np.exp(values - values.max()).cumsum()
            return np.asarray(self.source.grid[mass[:-1].searchsorted(uniforms[:, 0] * mass[-1])])
        axes, values = self._table
        if len(axes) == 1:
            return _line_quantiles(
                axes[0], values, *self._line_table, np.ascontiguousarray(uniforms)
            )
        return _plane_quantiles(axes[0], axes[1], values, np.ascontiguousarray(uniforms))


@lru_cache(maxsize=64)
def source_posterior(source: SourceModel, totals: tuple[float, ...]) -> SourcePosterior:
    """Cached, because most steps leave most sources as they were."""
    if not source.bounded:  # A mesh finds where the posterior lies, which then serves as bounds.
        window = np.array(follow(source, totals, None).mesh.window).T.copy()
        lower, upper = from_free(window, domains_and_limits(source)[0])
        source = replace(source, lower=lower, upper=upper)
    return SourcePosterior(source, totals)


@compiled
def _axis(mode: float, low: float, high: float, fractions: Floats) -> Floats:
    middle = len(fractions)
    axis = np.full(2 * middle + 1, mode)
    for step in range(middle):
        axis[middle - 1 - step] = max(low, mode - (mode - low) * fractions[step])
        axis[middle + 1 + step] = min(high, mode + (high - mode) * fractions[step])
    return axis


@compiled
def _cumulative_mass(nodes: Floats, log_density: Floats) -> Floats:
    """The integral up to each node, with the log density linear between nodes."""
    mass = np.zeros(len(nodes))
    left = math.exp(log_density[0])
    for n in range(1, len(nodes)):
        right, rise = math.exp(log_density[n]), log_density[n] - log_density[n - 1]
        height = (right - left) / rise if abs(rise) > 1e-6 else 0.5 * (left + right)
        mass[n] = mass[n - 1] + height * (nodes[n] - nodes[n - 1])
        left = right
    return mass


@compiled
def _within(low: float, high: float, rise: float, growth: float, share: float) -> float:
    """The quantile inside one interval, over which the density grows by exp(rise) − 1."""
    if abs(rise) > 1e-6:
        share = math.log(1.0 + share * growth) / rise
    return low + min(max(share, 0.0), 1.0) * (high - low)


@compiled
def _invert(nodes: Floats, log_density: Floats, mass: Floats, uniform: float) -> tuple[int, float]:
    """The interval that holds a quantile, and the quantile."""
    target = uniform * mass[-1]
    n = int(np.searchsorted(mass[1:-1], target, side="right"))
    share = (target - mass[n]) / max(mass[n + 1] - mass[n], 1e-308)
    rise = log_density[n + 1] - log_density[n]
    return n, _within(nodes[n], nodes[n + 1], rise, math.exp(rise) - 1.0, share)


@compiled
def _line_table(nodes: Floats, log_density: Floats) -> tuple[Floats, Floats, Ints]:
    """The distribution function, each interval's growth, and where to start looking for a level."""
    mass = _cumulative_mass(nodes, log_density)
    mass /= mass[-1]
    starts, n = np.empty(_GUIDE_SIZE + 1, dtype=np.int64), 0
    for level in range(len(starts)):
        while n < len(nodes) - 2 and mass[n + 1] <= level / _GUIDE_SIZE:
            n += 1
        starts[level] = n
    return mass, np.exp(log_density[1:] - log_density[:-1]) - 1.0, starts


@compiled
def _line_quantiles(
    nodes: Floats, log_density: Floats, mass: Floats, growth: Floats, starts: Ints, uniforms: Floats
) -> Floats:
    draws = np.empty((len(uniforms), 1))
    for draw in range(len(uniforms)):
        level = uniforms[draw, 0]
        n = starts[int(level * _GUIDE_SIZE)]
        while n < len(nodes) - 2 and mass[n + 1] <= level:
            n += 1
        share = (level - mass[n]) / max(mass[n + 1] - mass[n], 1e-308)
        rise = log_density[n + 1] - log_density[n]
        draws[draw, 0] = _within(nodes[n], nodes[n + 1], rise, growth[n], share)
    return draws


@compiled
def _plane_quantiles(
    first: Floats, second: Floats, log_density: Floats, uniforms: Floats
) -> Floats:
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
