"""The posterior of one source's parameters: its exact mode and its quantiles."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...core.source_model import SourceModel
from ...support.fast.compiling import compiled, compiled_exactly
from ...support.numeric import TINY, Floats
from .mesh import domains_and_limits, follow
from .scales import from_free
from .tables import Line, line_quantiles, plane_quantiles, tabulate_line


def _fractions(smallest: float, near: int, far: int) -> Floats:
    return np.append(np.geomspace(smallest, 0.1, near, endpoint=False), np.linspace(0.1, 1, far))


# Nodes lie at these fractions of the way from the mode to each bound. Geometric spacing resolves a
# posterior of any width, so one table serves for 5 observations or a million, or far in a tail.
_FRACTIONS = {1: _fractions(1e-8, 110, 60), 2: _fractions(1e-6, 56, 24)}
_FAR_REACH = 1e3
"""How much further a window may reach above the mode than below it, for those to do."""
_FARTHEST_REACH = 1e30
"""The mode may lie on the lower bound."""
_SEARCH_NODES = {1: np.linspace(0, 1, 401), 2: np.linspace(0, 1, 41)}
_SEARCH_PASSES = {1: 3, 2: 8}


class SourcePosterior:
    """The posterior, cut to the support, given a source's totals (count, Σt₁, Σt₂)."""

    def __init__(
        self, source: SourceModel, totals: tuple[float, ...], is_window: bool = False
    ) -> None:
        """`is_window` says that the bounds were found around the posterior, and not given."""
        self.source, self._is_window = source, is_window
        self.totals = tuple(map(float, totals))

    def _on_grid(self) -> Floats:
        assert self.source.grid is not None
        return _weighed(_terms(self.source, self.source.grid.T), self.totals)

    @cached_property
    def mode(self) -> Floats:
        source = self.source
        if source.grid is not None:
            return np.asarray(source.grid[self._on_grid().argmax()])
        if source.log_density is None and self.totals[0] > 0:
            count, first, second = self.totals
            averages = np.array([first / count, second / count])
            return source.family.most_likely(averages, source.lower, source.upper)
        return _searched_mode(source, self.totals)

    @cached_property
    def _table(self) -> tuple[list[Floats], Floats]:
        source = self.source
        ends = zip(self.mode.tolist(), source.lower.tolist(), source.upper.tolist(), strict=True)
        fractions = _FRACTIONS[len(self.mode)]
        above, below = source.upper - self.mode, self.mode - source.lower
        reach = above / np.maximum(below, above / _FARTHEST_REACH + TINY)
        if self._is_window and reach.max() > _FAR_REACH:
            # With few values a variance's tail is so long that the usual nodes would miss its peak.
            fractions = _fractions(1e-3 / reach.max(), 200, 10)
        axes = [_axis(mode, low, high, fractions) for mode, low, high in ends]
        return axes, _below_the_peak(_weighed(_terms(source, _crossed(axes)), self.totals))

    @cached_property
    def line(self) -> Line | None:
        """For a single continuous parameter."""
        if self.source.grid is not None or len(self.source.lower) > 1:
            return None
        (nodes,), values = self._table
        return Line(*tabulate_line(nodes, values))

    def quantiles(self, uniforms: Floats) -> Floats:
        """Turn (n, p) uniform numbers into (n, p) draws."""
        if self.source.grid is not None:
            values = self._on_grid()
            mass = np.exp(values - values.max()).cumsum()
            return np.asarray(self.source.grid[mass[:-1].searchsorted(uniforms[:, 0] * mass[-1])])
        if self.line is not None:
            line_quantiles(*self.line, draws := uniforms[:, 0].copy())
            return np.asarray(draws[:, None])
        (first, second), values = self._table
        table = values.reshape(len(first), len(second))
        return plane_quantiles(first, second, table, np.ascontiguousarray(uniforms))


def _crossed(axes: list[Floats]) -> list[Floats]:
    return axes if len(axes) == 1 else [axes[0][:, None], axes[1]]


def _terms(source: SourceModel, theta: Any) -> Floats:
    """(4, n): the coefficients of the totals, and the log prior, at the flattened nodes."""
    terms = np.zeros((4, len(theta[0]), *theta[-1].shape[: theta[0].ndim - 1]))
    terms[0], terms[1], terms[2] = source.family.coefficients(theta)
    if source.log_density is not None:
        with np.errstate(divide="ignore"):  # A prior may vanish on a bound.
            terms[3] = source.log_density(*theta)
    elif source.grid_log_prior is not None:
        terms[3] = source.grid_log_prior
    return terms.reshape(4, -1)


@lru_cache(maxsize=32)
def _first_mesh(source: SourceModel) -> tuple[list[Floats], Floats]:
    nodes = _SEARCH_NODES[len(source.lower)]
    axes = [
        low + (high - low) * nodes for low, high in zip(source.lower, source.upper, strict=True)
    ]
    return axes, _terms(source, _crossed(axes))


@lru_cache(maxsize=2**15)
def _searched_mode(source: SourceModel, totals: tuple[float, ...]) -> Floats:
    """Zoom in on the best node of a mesh, which needs no derivative of the prior.

    Cached, since with counts the same totals come up in episode after episode.
    """
    axes, terms = _first_mesh(source)
    size, nodes = len(axes), _SEARCH_NODES[len(axes)]
    for left in reversed(range(_SEARCH_PASSES[size])):
        place = int(_weighed(terms, totals).argmax())
        best = list(zip(axes, divmod(place, len(nodes))[-size:], strict=True))
        if left:
            axes = [_zoomed(axis, nodes, at, size) for axis, at in best]
            terms = _terms(source, _crossed(axes))
    return np.minimum([axis[at] for axis, at in best], source.upper)


@lru_cache(maxsize=64)
def source_posterior(source: SourceModel, totals: tuple[float, ...]) -> SourcePosterior:
    """Cached, because most steps leave most sources as they were."""
    if not source.bounded:  # A mesh finds where the posterior lies, which then serves as bounds.
        window = np.array(follow(source, totals, None).mesh.window).T.copy()
        lower, upper = from_free(window, domains_and_limits(source)[0])
        return SourcePosterior(replace(source, lower=lower, upper=upper), totals, is_window=True)
    return SourcePosterior(source, totals)


@compiled
def _axis(mode: float, low: float, high: float, fractions: Floats) -> Floats:
    middle = len(fractions)
    axis = np.full(2 * middle + 1, mode)
    for step in range(middle):
        axis[middle - 1 - step] = max(low, mode - (mode - low) * fractions[step])
        axis[middle + 1 + step] = min(high, mode + (high - mode) * fractions[step])
    return axis


@compiled_exactly
def _weighed(terms: Floats, totals: tuple[float, ...]) -> Floats:
    """The log density at each node."""
    values = np.empty(terms.shape[1])
    for n in range(len(values)):
        likelihood = totals[0] * terms[0, n] + totals[1] * terms[1, n] + totals[2] * terms[2, n]
        values[n] = likelihood + terms[3, n]
    return values


@compiled_exactly
def _zoomed(nodes: Floats, fractions: Floats, best: int, reach: int) -> Floats:
    """Nodes at these fractions of the window that goes `reach` nodes to either side of the best."""
    low, high = nodes[max(best - reach, 0)], nodes[min(best + reach, len(nodes) - 1)]
    finer = np.empty(len(fractions))
    for n in range(len(finer)):
        finer[n] = low + (high - low) * fractions[n]
    return finer


@compiled
def _below_the_peak(values: Floats) -> Floats:
    peak = -np.inf
    for n in range(len(values)):
        peak = values[n] if peak < values[n] < np.inf else peak
    for n in range(len(values)):
        values[n] = min(max(values[n] - peak, -700.0), 0.0)
    return values
