"""One source's posterior on a mesh of its free scale, and how the mesh follows the posterior.

A cell's log density is linear in the source's totals, so a mesh serves until the posterior has
moved off it or narrowed to a few cells. That needs no bounds, and a step only weighs the cells.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...families import Gamma
from ...families.likelihood import unbounded_fit
from ...numeric import Floats, compiled
from ...source_model import SourceModel
from .scales import confined, log_stretch, to_free

CELLS = {1: 128, 2: 40}
"""Along each axis, by the number of parameters."""
_REACH = {1: 8.0, 2: 6.0}
"""A new mesh reaches this many standard deviations either way."""
_NARROWEST = {1: 2.5, 2: 1.7}
"""The least standard deviation, in cells."""
_EDGE_MASS = 1e-4
_MOST_MOVES = 80
_FARTHEST = 1e100

CENTRE, SPREAD, LOW_EDGE, HIGH_EDGE = range(4)
Window = tuple[tuple[float, float], ...]
"""The free scale's (low, high) for each parameter."""


class Mesh(NamedTuple):
    """Rows hold the first parameter and columns the second. A grid is a row for each value."""

    window: Window
    table: Floats
    """(4, cells): the log density's coefficients of the three totals, and its constant."""
    centres: Floats
    """(2, cells)."""
    steps: Floats
    """(2,): a cell's size."""
    columns: int


class Weighed(NamedTuple):
    mesh: Mesh
    mass: Floats
    """(cells,): the probability up to and with each cell."""
    moments: list[list[float]]
    """(2, 4): each parameter's mean, standard deviation, and mass in the outermost cells."""


@lru_cache(maxsize=256)
def domains_and_limits(source: SourceModel) -> tuple[Floats, Window]:
    """(p, 2): the family's domain; and the support on the free scale."""
    domains = np.array(list(source.family.domain.values()), dtype=float)
    support = np.array([source.lower, source.upper]).clip(-_FARTHEST, _FARTHEST)
    return domains, tuple(zip(*to_free(support, domains).tolist(), strict=True))


def blank_mesh(source: SourceModel, window: Window) -> tuple[Mesh, Floats]:
    """One that holds only the prior; and its cells' θ, (p, cells)."""
    domains, size = domains_and_limits(source)[0], len(source.lower)
    if source.grid is None:
        centres, theta, constant, steps = _cells(np.array(window), domains, CELLS[size])
    else:
        centres, theta, steps = np.zeros((2, len(source.grid))), source.grid.T, np.zeros(2)
        centres[:size] = to_free(source.grid, domains).T
        constant = np.zeros(len(source.grid))
    table = np.zeros((4, len(constant)))
    table[3] = constant if source.grid_log_prior is None else source.grid_log_prior
    if source.log_density is not None:
        with np.errstate(all="ignore"):
            table[3] += source.log_density(*theta)
    elif isinstance(source.family, Gamma) and source.upper[0] == np.inf:
        # A tiny shape allows any mean, so a flat prior would have no posterior.
        table[3] -= np.log(theta[0])
    return Mesh(window, table, centres, steps, CELLS[2] if steps[1] else 1), theta


@lru_cache(maxsize=256)
def _mesh(source: SourceModel, window: Window) -> Mesh:
    mesh, theta = blank_mesh(source, window)
    with np.errstate(all="ignore"):
        mesh.table[0], mesh.table[1], mesh.table[2] = source.family.coefficients(theta)
    return mesh


def weighed(mesh: Mesh, totals: tuple[float, ...]) -> Weighed:
    mass, moments = _weigh(mesh.table, mesh.centres, mesh.steps, mesh.columns, totals)
    return Weighed(mesh, mass, moments.tolist())


def first_window(source: SourceModel, count: float, fit: Callable[[], Floats]) -> Window:
    domains, limits = domains_and_limits(source)
    if source.grid is not None or source.bounded:
        return limits
    centres = to_free(fit().clip(source.lower, source.upper)[None], domains)[0].tolist()
    reach = _REACH[len(limits)] / math.sqrt(max(count, 1.0))
    return tuple(
        (max(centre - reach, low), min(centre + reach, high))
        for centre, (low, high) in zip(centres, limits, strict=True)
    )


def _better_window(source: SourceModel, found: Weighed) -> Window:
    """The same window, if it still serves."""
    limits, window = domains_and_limits(source)[1], list(found.mesh.window)
    size = len(limits)
    for p, (centre, spread, low_edge, high_edge) in enumerate(found.moments[:size]):
        (low, high), (least, most) = window[p], limits[p]
        width, reach = high - low, _REACH[size] * spread
        spills = low_edge > _EDGE_MASS and low > least, high_edge > _EDGE_MASS and high < most
        if any(spills):
            low, high = low - width * spills[0], high + width * spills[1]
        elif spread * CELLS[size] < _NARROWEST[size] * width and reach > 1e-13 * abs(centre):
            low, high = centre - reach, centre + reach
        window[p] = max(low, least), min(high, most)
    return tuple(window)


@lru_cache(maxsize=256)
def follow(source: SourceModel, totals: tuple[float, ...], window: Window | None) -> Weighed:
    """The posterior given these totals, on this window or on the one that it has to become.

    Cached, because an environment and its agent ask the same.
    """

    def fit() -> Floats:
        return unbounded_fit(source.family, np.array(totals[1:]) / max(totals[0], 1.0))

    start = window or first_window(source, totals[0], fit)
    return settle(source, lambda window: weighed(_mesh(source, window), totals), start)


def settle(source: SourceModel, weigh: Callable[[Window], Weighed], window: Window) -> Weighed:
    """Move the window until it serves."""
    found = weigh(window)
    for _ in range(_MOST_MOVES if source.grid is None else 0):
        if (window := _better_window(source, found)) == found.mesh.window:
            break
        found = weigh(window)
    if not found.mass[-1] > 0:
        raise InputError(f"Source {source.name!r}: the prior rules out all that the data allow.")
    return found


@compiled
def _cells(window: Floats, domains: Floats, side: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The cells' free centres, their θ, their log widths in θ, and the free steps."""
    size = len(window)
    centres, theta = np.zeros((2, side**size)), np.empty((size, side**size))
    log_widths, steps = np.zeros(side**size), np.zeros(2)
    for p in range(size):
        steps[p] = (window[p, 1] - window[p, 0]) / side
        for place in range(side):
            free = window[p, 0] + (place + 0.5) * steps[p]
            value = confined(free, domains[p, 0], domains[p, 1])
            stretch = log_stretch(free, domains[p, 0], domains[p, 1])
            for other in range(side ** (size - 1)):
                cell = other * side + place if p else place * side ** (size - 1) + other
                centres[p, cell], theta[p, cell] = free, value
                log_widths[cell] += stretch
    return centres, theta, log_widths, steps


@compiled
def _weigh(
    table: Floats, centres: Floats, steps: Floats, columns: int, totals: tuple[float, ...]
) -> tuple[Floats, Floats]:
    weights = totals[0] * table[0] + totals[1] * table[1] + totals[2] * table[2] + table[3]
    peak = -np.inf
    for value in weights:
        peak = value if peak < value < np.inf else peak
    for cell, value in enumerate(weights):
        weights[cell] = math.exp(value - peak) if peak - 40.0 < value <= peak else 0.0
    moments = np.ones((2, 4))  # With no mass anywhere, every edge spills.
    if peak > -np.inf:
        weights /= weights.sum()
        for p in range(2):
            offsets = centres[p] - centres[p, np.argmax(weights)]
            shift = (weights * offsets).sum()
            moments[p, CENTRE] = centres[p, np.argmax(weights)] + shift
            variance = (weights * (offsets - shift) ** 2).sum() + steps[p] ** 2 / 12.0
            moments[p, SPREAD] = math.sqrt(variance)
        moments[0, LOW_EDGE] = weights[:columns].sum()
        moments[0, HIGH_EDGE] = weights[-columns:].sum()
        moments[1, LOW_EDGE] = weights[::columns].sum()
        moments[1, HIGH_EDGE] = weights[columns - 1 :: columns].sum()
    return np.cumsum(weights), moments


@compiled
def _cell_and_place(
    mass: Floats, first: int, stride: int, count: int, level: float
) -> tuple[int, float]:
    """Of `count` runs of `stride` cells from `first`: which holds a quantile, and where in it."""
    start = mass[first - 1] if first else 0.0
    target = start + level * (mass[first + count * stride - 1] - start)
    low, size = 0, count
    while size > 1:
        half = size // 2
        low += half * (mass[first + (low + half) * stride - 1] < target)
        size -= half
    before = mass[first + low * stride - 1] if first + low else 0.0
    share = mass[first + (low + 1) * stride - 1] - before
    return low, min(max((target - before) / max(share, 1e-300), 0.0), 1.0) - 0.5


@compiled
def free_quantiles(
    mass: Floats, centres: Floats, steps: Floats, columns: int, uniforms: Floats
) -> Floats:
    """Turn (p, n) uniform numbers into (p, n) draws on the free scale."""
    draws = np.empty(uniforms.shape)
    for n in range(uniforms.shape[1]):
        row, place = _cell_and_place(mass, 0, columns, len(mass) // columns, uniforms[0, n])
        draws[0, n] = centres[0, row * columns] + place * steps[0]
        if len(uniforms) > 1:
            column, place = _cell_and_place(mass, row * columns, 1, columns, uniforms[1, n])
            draws[1, n] = centres[1, row * columns + column] + place * steps[1]
    return draws
