"""Values that were probably mistyped."""

import numpy as np

from ..support.numeric import Floats

_FAR = 20.0
"""In interquartile ranges."""
_MOST_SLIPS = 3
_UNITS = {60: "seconds and minutes, or minutes and hours", 3600: "seconds and hours"}


def far_out(values: Floats, groups: Floats | None = None) -> list[tuple[int, float]]:
    """The places of the few values that lie absurdly far from their group, and its median.

    Where more do, such extremes are part of the model.
    """
    if len(values) < 5:
        return []
    groups = np.zeros(len(values)) if groups is None else groups
    centres, scales = np.empty((2, len(values)))
    for group in np.unique(groups):
        own = groups == group
        pooled = values[own] if own.sum() >= 5 else values
        low, centres[own], high = np.quantile(pooled, [0.25, 0.5, 0.75], method="nearest")
        scales[own] = high - low
    distances = np.abs(values - centres)
    scales = np.maximum(scales, np.median(scales))
    scales[scales == 0] = np.sort(distances)[-1 - _MOST_SLIPS] or np.inf
    suspects = np.flatnonzero(distances > _FAR * scales)
    suspects = suspects[np.argsort(-distances[suspects])][:_MOST_SLIPS].tolist()
    alone = [n for n in suspects if (distances > distances[n] / 3).sum() <= _MOST_SLIPS]
    return [(n, float(centres[n])) for n in alone]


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
