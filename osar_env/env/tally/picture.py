"""A frame of a procedural episode: the spending, the contenders and the pick. It shows no truth."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Flags, Floats, Ints
from ...support.style import COLOURS, new_figure
from .differences import Differences, differences_of
from .history import History

RENDERING: dict[str, Any] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 2}
_ERRORS = 2.0
"""A contender lies within so many standard deviations of the least gap."""
_DATA, _PICK, _CONTENDER = COLOURS[2], COLOURS[5], COLOURS[0]
_OTHER = "#BBBBBB"


class Standing(NamedTuple):
    """Each is (k,)."""

    runs: Floats
    gaps: Floats
    """NaN for a solution that has not been compared."""
    deviations: Floats
    is_contender: Flags


@compiled
def _differences(history: History) -> tuple[int, Differences]:
    return differences_of(history)


def standing_of(history: History) -> Standing:
    reference, found = _differences(history)
    gaps = np.where(found.pairs > 0, found.gap, np.nan)
    deviations = np.sqrt(found.error + found.sway)
    deviations[reference] = 0.0
    if reference < 0:
        return Standing(found.runs, gaps, deviations, np.zeros(len(gaps), dtype=bool))
    # A poor solution with a run or two has a wide error, which does not make it a contender.
    leading = gaps.argsort()[: 1 + math.isqrt(len(gaps))]
    deviations = np.minimum(deviations, deviations[leading].max())
    is_contender = gaps - _ERRORS * deviations <= np.nanmin(gaps)
    return Standing(found.runs, gaps, deviations, is_contender)


def rendered(history: History, in_hand: Ints, mode: str) -> Any:
    """`in_hand` has each source's free observations."""
    on_data = (history.counts - in_hand[: len(history.costs)]) * history.costs
    standing = standing_of(history)
    pick = f"pick: solution {history.pick + 1}" if history.pick >= 0 else "no pick yet"
    title = f"{history.budget - history.left:,.0f} of {history.budget:,.0f} spent; {pick}"
    if mode == "rgb_array":
        return _picture(history, on_data, standing, title)
    contenders = np.flatnonzero(standing.is_contender) + 1
    return (
        f"{title}\n"
        f"on data: {', '.join(f'{amount:,.0f}' for amount in on_data)}\n"
        f"on runs: {standing.runs.sum():,.0f}\n"
        f"contenders: {', '.join(map(str, contenders)) or 'none yet'}\n"
    )


def _picture(history: History, on_data: Floats, standing: Standing, title: str) -> Any:
    figure = new_figure(6.4, 3.6)
    figure.suptitle(title, fontsize=11)
    panels: Any = [["key", "gaps"], ["data", "runs"]]
    axes = figure.subplot_mosaic(panels, width_ratios=[1, 3], height_ratios=[3, 2])

    # Solutions stand in the order of their factors, so that the shape of the loss shows.
    k = len(standing.runs)
    places = np.lexsort((np.arange(k), *history.factors.T[::-1])).argsort()
    colours = np.where(standing.is_contender, _CONTENDER, _OTHER)
    if history.pick >= 0:
        colours[history.pick] = _PICK
    gaps = axes["gaps"]
    errors = np.where(standing.is_contender, _ERRORS * standing.deviations, 0.0)
    gaps.vlines(places, standing.gaps - errors, standing.gaps + errors, colours.tolist())
    gaps.scatter(places, standing.gaps, s=18, c=colours)
    gaps.set_yscale("asinh")
    gaps.minorticks_off()
    gaps.set(xlim=(-1, k), xticks=[], yticks=[], ylabel="estimated loss")

    most_runs = max(standing.runs.max(), history.budget / 8)
    axes["runs"].bar(places, standing.runs, color=colours)
    axes["runs"].set(xlim=(-1, k), ylim=(0, most_runs), xticks=[], xlabel="runs, by solution")
    most_data = max(on_data.max(initial=0), history.budget / 2)
    axes["data"].bar(np.arange(len(on_data)), on_data, color=_DATA)
    axes["data"].set(xlim=(-1, len(on_data)), ylim=(0, most_data), xticks=[])
    axes["data"].set(xlabel="data, by source", ylabel="spent")

    for label, colour in (("the pick", _PICK), ("contenders", _CONTENDER), ("others", _OTHER)):
        axes["key"].scatter([], [], c=colour, label=label)
    axes["key"].legend(loc="center", frameon=False)
    axes["key"].axis("off")
    canvas: Any = figure.canvas
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
