"""A colour and a marker for each agent. Markers tell agents apart without colour too."""

import colorsys
from collections.abc import Iterable
from typing import Any

from ...support.style import literal

# Paul Tol's muted palette, with black and grey; then his vibrant one.
_BUILT_IN = {
    "uniform": ("#999999", "x"),
    "two-stage": ("#DDCC77", "P"),
    "osar": ("#88CCEE", "o"),
    "osar-gcei": ("#44AA99", "h"),
    "osar+": ("#332288", "s"),
    "osar++": ("#999933", "v"),
    "osar+fd": ("#117733", "^"),
    "osar+ps": ("#AA4499", ">"),
    "bico": ("#CC6677", "D"),
    "thompson": ("#664400", "+"),
    "descent": ("#000000", "*"),
    "ppo": ("#882255", "X"),
    "learned": ("#33BBEE", "H"),
}
_COLOURS, _MARKERS = ["#EE7733", "#0077BB", "#CC3311", "#009988", "#EE3377"], "p<d18"

Styles = dict[str, dict[str, Any]]


def agent_styles(agents: Iterable[str]) -> Styles:
    """A built-in agent always has the same style. Others get unused ones, in order."""
    styles, others = {}, 0
    for agent in dict.fromkeys(agents):
        if agent in _BUILT_IN:
            colour, marker = _BUILT_IN[agent]
        elif (others := others + 1) <= len(_COLOURS):
            colour, marker = _COLOURS[others - 1], _MARKERS[others - 1]
        else:
            levels = colorsys.hsv_to_rgb(others * 0.618034 % 1, 0.8, 0.7)
            colour, marker = "#" + bytes(int(255 * level) for level in levels).hex(), f"${others}$"
        styles[agent] = {
            "color": colour,
            "marker": marker,
            "markersize": 5,
            "label": literal(agent),
        }
    return styles
