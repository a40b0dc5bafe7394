"""One source's posterior on a mesh of its free scale, and how the mesh follows the posterior.

A cell's log density is linear in the source's totals, so a mesh serves until the posterior has
moved off it or narrowed to a few cells. That needs no bounds, and a step only weighs the cells.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.source_model import SourceModel
from ...errors import InputError
from ...families import Gamma
from ...families.likelihood import unbounded_fit
from ...support.fast.compiling import compiled
from ...support.fast.functions import exp
from ...support.numeric import Floats, Ints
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


class Moments(NamedTuple):
    """Of one parameter on its free scale."""

    centre: float
    spread: float
    low_edge: float
    high_edge: float
    """Like `low_edge`: the mass in the outermost cells."""


class Weighed(NamedTuple):
    mesh: Mesh
    mass: Floats
    """(cells,): the probability up to and with each cell."""
    moments: list[Moments]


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
    return Weighed(mesh, mass, list(map(Moments._make, moments.tolist())))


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
    weights, peak, highest = np.empty(table.shape[1]), -np.inf, 0
    for cell in range(len(weights)):
        weights[cell] = (
            totals[0] * table[0, cell]
            + totals[1] * table[1, cell]
            + totals[2] * table[2, cell]
            + table[3, cell]
        )
    for cell in range(len(weights)):
        if peak < weights[cell] < np.inf:
            peak, highest = weights[cell], cell
    total = 0.0
    for cell in range(len(weights)):
        drop = weights[cell] - peak
        weights[cell] = exp(drop) if (drop > -40.0) & (drop <= 0.0) else 0.0
        total += weights[cell]
    moments = np.ones((2, 4))  # With no mass anywhere, every edge spills.
    if peak > -np.inf:
        for cell in range(len(weights)):
            weights[cell] /= total
        for p in range(2):
            origin, shift, variance = centres[p, highest], 0.0, steps[p] ** 2 / 12.0
            for cell in range(len(weights)):
                shift += weights[cell] * (centres[p, cell] - origin)
            for cell in range(len(weights)):
                variance += weights[cell] * (centres[p, cell] - origin - shift) ** 2
            low = weights[::columns].sum() if p else weights[:columns].sum()
            high = weights[columns - 1 :: columns].sum() if p else weights[-columns:].sum()
            for field, value in enumerate(Moments(origin + shift, math.sqrt(variance), low, high)):
                moments[p, field] = value
    return np.cumsum(weights), moments


@compiled
def _locate(mass: Floats, firsts: Ints, stride: int, count: int, levels: Floats) -> None:
    """Find each level's quantile among `count` runs of `stride` cells that begin at its first.

    `firsts` move to the run that holds it, and `levels` become where in that run, from −½ to ½.
    The searches go in step, so that the processor can overlap them.
    """
    for n in range(len(levels)):
        start = mass[firsts[n] - 1] if firsts[n] else 0.0
        levels[n] = start + levels[n] * (mass[firsts[n] + count * stride - 1] - start)
    while count > 1:
        leap, count = count // 2 * stride, count - count // 2
        for n in range(len(levels)):
            firsts[n] += leap * (mass[np.uint64(firsts[n] + leap - 1)] < levels[n])
    for n in range(len(levels)):
        before = mass[firsts[n] - 1] if firsts[n] else 0.0
        share = mass[firsts[n] + stride - 1] - before
        levels[n] = min(max((levels[n] - before) / max(share, 1e-300), 0.0), 1.0) - 0.5


@compiled
def free_quantiles(
    mass: Floats, centres: Floats, steps: Floats, columns: int, uniforms: Floats
) -> Floats:
    """Turn (p, n) uniform numbers into (p, n) draws on the free scale."""
    draws, cells = uniforms.copy(), np.zeros(uniforms.shape[1], dtype=np.int64)
    for p in range(len(draws)):
        stride, count = (1, columns) if p else (columns, len(mass) // columns)
        _locate(mass, cells, stride, count, draws[p])
        for n in range(len(cells)):
            draws[p, n] = centres[p, cells[n]] + draws[p, n] * steps[p]
    return draws
