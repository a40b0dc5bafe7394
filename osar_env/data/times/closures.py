"""Which gaps between a log's times are closures: times when no one could come, or was watching.

A closure recurs by the clock or by the calendar. A long gap that does not may be an outage, or a
real lull between bursts. Only the user can say which.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Flags, Floats
from .instants import DAY, HOUR

_CLOSURE, _PAUSE = 6.0, 50.0
"""A gap this many times the typical one stands out: if it recurs or spans a night, and if not."""
_SHORTEST_WINDOW = HOUR / 2
_UNLIKELY = 0.01
_LOOSEST_FIT = 0.25
"""By this share of a window, the gaps that span it may usually be longer."""


class _Cycle(NamedTuple):
    length: float
    usual_rest: float
    """When most sites are closed, in seconds from the cycle's start."""


_DAILY = _Cycle(DAY, 3 * HOUR)
_WEEKLY = _Cycle(7 * DAY, 3.5 * DAY)  # Times count from a Thursday, so this is Sunday noon.


def _typical(gaps: Floats) -> float:
    """Their mean, but for the longest hundredth. It is 0 if there are none."""
    if len(gaps) < 2:
        return float(gaps.sum())
    return float(gaps[gaps <= np.quantile(gaps, 0.99, method="lower")].mean())


def long_gaps(gaps: Floats, new_day: Flags) -> Flags:
    """Those that stand far out from the rest, whether or not they recur."""
    typical = _typical(gaps[~new_day])
    # If events are so far apart that most gaps span a night, the nights are part of the gaps.
    if not typical or np.count_nonzero(~new_day) < new_day.sum():
        return np.zeros_like(new_day)
    is_long = gaps >= HOUR
    nights = new_day & is_long
    if not nights.any() or np.median(gaps[new_day]) < _CLOSURE * typical:
        nights = np.zeros_like(new_day)
    return np.asarray(nights | (is_long & (gaps > _PAUSE * typical)))


def recurring_closures(times: Floats, is_dated: bool) -> Flags:
    """(n − 1,): the gaps between n rising local times that span hours in which no one ever came."""
    gaps = np.diff(times)
    closed = np.zeros(len(gaps), dtype=bool)
    for cycle in (_DAILY, _WEEKLY) if is_dated else (_DAILY,):
        for start, width in _empty_windows(times, cycle.length):
            # How long before the window's next start each gap begins. Rounding must not wrap it.
            lead = (start - times[:-1] + 1e-3) % cycle.length - 1e-3
            spans = (lead + width <= gaps + 1e-2) & ~closed
            if not _stand_out(gaps, spans, closed):
                continue
            excess = (gaps[spans] - width + 1e-2) % cycle.length
            if _recurs(times, spans, start, width, cycle) and _is_no_chance(
                excess, width, gaps, cycle
            ):
                closed |= spans
    return closed


def usual_lulls(times: Floats, is_dated: bool) -> Flags:
    """(n − 1,): the gaps that are no surprise, given how few come at those hours on other days."""
    usual = np.zeros(len(times) - 1, dtype=bool)
    for cycle in (_DAILY, _WEEKLY) if is_dated else (_DAILY,):
        other_cycles = np.ptp(times) / cycle.length - 1
        if other_cycles >= 1:
            whole, clocks = np.divmod(times, cycle.length)
            passed = whole * len(times) + np.sort(clocks).searchsorted(clocks)
            expected = np.diff(passed) / other_cycles
            # Poisson arrivals leave none where x were expected with the chance exp(−x).
            usual |= expected < np.log(len(times) / _UNLIKELY)
    return usual


def _empty_windows(times: Floats, length: float) -> list[tuple[float, float]]:
    """The start and the width of each part of a cycle that holds no time, the widest first."""
    clocks = np.unique(times % length)
    widths = np.diff(clocks, append=clocks[0] + length)
    widest = [n for n in np.argsort(-widths)[:20] if widths[n] >= _SHORTEST_WINDOW]
    return [(float(clocks[n]), float(widths[n])) for n in widest]


def _stand_out(gaps: Floats, spans: Flags, closed: Flags) -> bool:
    others = gaps[~spans & ~closed]
    if not spans.any() or len(others) < spans.sum() or not _typical(others):
        return False
    return bool(np.median(gaps[spans]) >= max(_CLOSURE * _typical(others), 0.95 * HOUR))


def _recurs(times: Floats, spans: Flags, start: float, width: float, cycle: _Cycle) -> bool:
    """A log of two days has one closure. It is believed at night, or if both days begin alike."""
    if spans.sum() > 1 or (cycle.usual_rest - start) % cycle.length < width:
        return True
    reopening = times[1:][spans][0] - times[0]
    cycles = round(reopening / cycle.length)
    return bool(cycles and abs(reopening - cycles * cycle.length) <= HOUR)


def _is_no_chance(excess: Floats, width: float, gaps: Floats, cycle: _Cycle) -> bool:
    """Bursts at random times leave some window empty too, but their gaps do not fit it.

    `excess` is by how much each gap that spans the window is longer, but for whole cycles.
    """
    if np.median(excess) <= _LOOSEST_FIT * width:
        return True
    bursts = 1 + np.count_nonzero(gaps >= HOUR)
    return bool(bursts * (1 - width / cycle.length) ** (bursts - 1) < _UNLIKELY)
