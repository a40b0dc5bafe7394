"""The picture of `suite-4`: scores by simulator, and by thirds of each range."""

from typing import Any

import numpy as np

from ...support.style import new_figure
from ..scoring import CONTROL, GROUPS
from .agent_styles import Styles, agent_styles


def _panel(axes: Any, names: list[str], scores: dict[str, list[Any]], styles: Styles) -> None:
    """A line for each name, with a dot and an interval for each agent."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    for n, (agent, own) in enumerate(scores.items()):
        places = np.arange(len(names)) + 0.7 * ((n + 0.5) / len(scores) - 0.5)
        low, high = np.array([x["score_interval"] or [x["score"]] * 2 for x in own]).T
        axes.hlines(places, low, high, color=styles[agent]["color"], linewidth=1)
        axes.plot([x["score"] for x in own], places, linestyle="", **styles[agent])
    for edge in range(1, len(names)):
        axes.axhline(edge - 0.5, color="0.9", linewidth=0.6, zorder=0)
    axes.axvline(1, color="0.4", linewidth=1, zorder=0)
    axes.set(
        xscale="log", xlabel="cost over halving's (less is better)", ylim=(len(names) - 0.5, -0.5)
    )
    axes.set_yticks(range(len(names)), names)
    axes.grid(False)
    is_wide = np.ptp(np.log10(axes.get_xlim())) > 1
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_wide else (1, 1.5, 2, 3, 5, 7)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def board_figure(rows: list[dict[str, Any]]) -> Any:
    shown = {row["agent"]: row for row in rows if row["agent"] != CONTROL or len(rows) == 1}
    figure, styles = new_figure(11, 6.5 + 0.25 * len(shown)), agent_styles(shown)
    left, right = figure.subplots(1, 2)
    names = [name for group, own in GROUPS.items() for name in (group, *own)]
    names = [name for name in names if name in GROUPS or name in rows[0]["simulators"]]
    scores = {a: [(row | row["simulators"])[name] for name in names] for a, row in shown.items()}
    _panel(left, [name.upper() if name in GROUPS else name for name in names], scores, styles)
    parts = [f"{x['trait'].replace('_', ' ')}: {x['part']}" for x in rows[0]["seen"]["breakdown"]]
    _panel(right, parts, {agent: row["seen"]["breakdown"] for agent, row in shown.items()}, styles)
    left.set_title(f"{rows[0]['suite']}, by simulator")
    right.set_title("The seen simulators, by thirds of each range")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
