"""Values that were probably mistyped."""

import numpy as np

from ..support.numeric import Floats

_FAR = 8.0
"""A lone value lies at least this many times as far from the middle as any of the rest."""
_CHANCE = 0.1
"""That a tail as heavy as the rest suggest would leave such a gap. It is lenient, since the rest
overstate an ordinary tail, and a needless question costs far less than a typo."""
_MOST_SLIPS = 3
_APART = 3.0
"""Far values that differ by this factor are each lone, and are no second hump."""
_FEWEST_IN_TAIL, _MOST_IN_TAIL = 3, 50
_UNITS = {60: "seconds and minutes, or minutes and hours", 3600: "seconds and hours"}


def _is_beyond_the_tail(distances: Floats, count: int, size: int) -> bool:
    """Whether the first `count` of these falling distances stand apart from the others.

    In a tail like Pareto's, the j-th gap between logarithms, times j, is exponential (Rényi,
    1953). The next `size` gaps estimate its mean, so a heavier tail needs a wider gap.
    """
    logs = np.log(distances[distances > 0][: count + size + 1])
    gaps = -np.diff(logs) * np.arange(1, len(logs))
    others = gaps[count:]
    if len(others) < _FEWEST_IN_TAIL or distances[count - 1] < _FAR * distances[count]:
        return False
    return bool((1 + gaps[count - 1] / (others.sum() + 1e-9)) ** -len(others) < _CHANCE)


def _lone(distances: Floats, most_alike: int) -> list[int]:
    size = int(np.clip(len(distances) // 4, _FEWEST_IN_TAIL, _MOST_IN_TAIL))
    needed = min(_MOST_SLIPS + size + 1, len(distances))
    furthest = np.argpartition(-distances, needed - 1)[:needed]
    order = furthest[np.argsort(-distances[furthest], kind="stable")]
    falling = distances[order]
    for count in range(min(_MOST_SLIPS, len(order)), 0, -1):
        are_apart = (falling[: count - 1] >= _APART * falling[1:count]).all()
        if (count <= most_alike or are_apart) and _is_beyond_the_tail(falling, count, size):
            return sorted(order[:count].tolist())
    return []


def lone_values(values: Floats) -> list[int]:
    """The places of those that lie far beyond all others.

    Several that are alike are a second hump, unless they are under one in a hundred.
    """
    if not len(values):
        return []
    return _lone(abs(values - np.median(values)), max(len(values) // 100, 1))


def lone_outputs(values: Floats, solutions: Floats) -> list[tuple[int, float]]:
    """Likewise, each with its solution's median, since solutions differ in level and in noise."""
    centres, scales = np.empty((2, len(values)))
    for solution in np.unique(solutions):
        own = solutions == solution
        pooled = values[own] if own.sum() >= 5 else values
        low, centres[own], high = np.quantile(pooled, [0.25, 0.5, 0.75], method="nearest")
        scales[own] = high - low
    scales = np.maximum(scales, np.median(scales) or scales.max() or 1.0)
    return [(n, float(centres[n])) for n in _lone(abs(values - centres) / scales, _MOST_SLIPS)]


def change_of_unit(old: Floats, new: Floats) -> str | None:
    """Whether new values are about 60 or 3,600 times the old ones, or as small a part of them."""
    if (
        min(len(old), len(new)) < 3
        or min(old.min(), new.min()) < 0
        or not (old.any() and new.any())
    ):
        return None
    ratio = new.mean() / old.mean()
    for factor, units in _UNITS.items():
        for way, words in ((1, "times"), (-1, "times smaller than")):
            if abs(np.log(ratio) - way * np.log(factor)) < 1:
                return (
                    f"are about {factor:,} {words} the earlier ones. Is their unit another: "
                    f"{units}? If so, `osar study undo`, and tell them with --unit (unit=)."
                )
    return None
