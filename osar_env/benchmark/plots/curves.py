"""Plots of result files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.problem import Problem
from ...env.allocation import DEFAULT_STEP_BUDGET
from ...env.design import describe
from ...errors import InputError
from ...loading.lookup import find_problem
from ...problems import NAMES
from ...rates.static import static_ratios
from ...support.numeric import Floats
from ...support.style import literal, new_figure
from ..evaluation.metrics import Metrics, Totals, wilson_interval
from ..evaluation.result_file import ResultFile
from .agent_styles import Styles, agent_styles

_CONFIDENCE_EDGES = np.array([0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0001])
_FEWEST_IN_BIN = 20


class Results(NamedTuple):
    """All that the files hold about one problem."""

    problem: str
    sources: list[str]
    costs: list[float] | None
    checkpoints: dict[str, list[Totals]]
    """Each agent's, by checkpoint."""
    calibration: dict[str, Floats]
    """Each agent's (bins, 3): final answers, their summed confidence, and how many were right."""
    styles: Styles
    """The same for all problems."""


def load_results(paths: Iterable[Path]) -> list[Results]:
    found: dict[str, Results] = {}
    styles: Styles = {}
    for path in paths:
        file = ResultFile(path)
        metrics = Metrics(last := file.settings["checkpoints"])
        for label, facts in file.header["problems"].items():
            results = found.setdefault(
                label, Results(label, facts["sources"], facts["costs"], {}, {}, styles)
            )
            if twice := results.checkpoints.keys() & file.settings["agents"]:
                raise InputError(f"{path} repeats {', '.join(twice)} on {label}. Plot it apart.")
        for rows in file.runs():
            metrics.add(rows)
            for row in rows:
                if row.checkpoint == last and row.confidence >= 0:
                    empty = np.zeros((len(_CONFIDENCE_EDGES) - 1, 3))
                    bins = found[row.problem].calibration.setdefault(row.agent, empty)
                    place = _CONFIDENCE_EDGES[1:-1].searchsorted(row.confidence, "right")
                    right = row.correct if np.isnan(row.good) else row.good
                    bins[place] += 1, row.confidence, right
        if not any(totals.runs for totals in metrics.totals.values()):
            raise InputError(f"{path} holds no finished run.")
        for (label, agent, _), totals in metrics.totals.items():
            if totals.runs:
                found[label].checkpoints.setdefault(agent, []).append(totals)
    styles |= agent_styles(agent for results in found.values() for agent in results.checkpoints)
    return [results for results in found.values() if results.checkpoints]


def _means(checkpoints: list[Totals]) -> Floats:
    """(checkpoints, 3 + L): spent, simulations, seconds and observations."""
    return np.array([np.divide(totals.sums, totals.runs) for totals in checkpoints])


def _legend(axes: Any) -> None:
    lines = [line for line in axes.lines if not line.get_label().startswith("_child")]
    # A name that starts with an underscore would be hidden, so the names go in afterwards.
    legend = axes.figure.legend(lines, ["name"] * len(lines), loc="outside right upper")
    for text, line in zip(legend.texts, lines, strict=True):
        text.set_text(line.get_label())


def error_figure(results: Results) -> Any:
    axes, bounded = new_figure(7, 4.2).subplots(), False
    floor = 0.5 / max(checkpoints[-1].runs for checkpoints in results.checkpoints.values())
    for agent, checkpoints in results.checkpoints.items():
        spent, style = _means(checkpoints)[:, 0], results.styles[agent]
        errors = np.array([1 - totals.correct / totals.runs for totals in checkpoints])
        low, high = np.array([wilson_interval(t.runs - t.correct, t.runs) for t in checkpoints]).T
        # A log scale has no place for no errors, so there the line runs along the upper bound.
        none, colour = errors == 0, style["color"]
        axes.plot(spent, np.where(none, high, errors), markevery=(~none).tolist(), **style)
        axes.scatter(
            spent[none], high[none], marker=r"$\downarrow$", s=90, color=colour, linewidths=0.3
        )
        band = np.where(none, high, low.clip(floor / 3))
        axes.fill_between(spent, band, high, color=colour, alpha=0.15, lw=0)
        bounded |= bool(none.any())
    axes.set(yscale="log", title=literal(results.problem), xlabel="budget spent")
    axes.set_ylabel(
        "error, 1 − PCS, with 95% interval" + "\n↓ no errors: the upper bound" * bounded
    )
    if axes.get_ylim()[1] < 3 * axes.get_ylim()[0]:
        axes.set_ylim(top=min(axes.get_ylim()[1] * 1.2, 1.05), bottom=axes.get_ylim()[0] / 1.5)
    axes.yaxis.set_major_formatter("{x:g}")
    if axes.get_ylim()[1] < 12 * axes.get_ylim()[0]:
        axes.yaxis.set_minor_formatter("{x:.2g}")
    axes.grid(alpha=0.3, which="both")
    _legend(axes)
    return axes.figure


def cost_figure(results: Results) -> Any:
    axes = new_figure(7, 4.2).subplots()
    for agent, checkpoints in results.checkpoints.items():
        spent, style = _means(checkpoints)[:, 0], results.styles[agent]
        costs = [totals.cost for totals in checkpoints]
        low, high = np.array([cost.interval or (cost.mean, cost.mean) for cost in costs]).T
        axes.plot(spent, [cost.mean for cost in costs], **style)
        axes.fill_between(spent, low.clip(0), high, color=style["color"], alpha=0.15, lw=0)
    axes.set(title=literal(results.problem), xlabel="budget spent", ylim=(0, None))
    axes.set_ylabel("opportunity cost, with 95% interval")
    axes.grid(alpha=0.3)
    _legend(axes)
    return axes.figure


def _optimal_shares(label: str) -> Floats | None:
    problem = find_problem(label) if label in NAMES else None
    if not isinstance(problem, Problem) or problem.variance is None:
        return None
    description = describe(problem, DEFAULT_STEP_BUDGET)
    ratios = static_ratios(problem, description.points, description.min_share).simulated
    return None if ratios is None else ratios.sources


def ratio_figure(results: Results) -> Any:
    """Each source's share of what was spent."""
    assert results.costs is not None
    count, optimal = len(results.sources), _optimal_shares(results.problem)
    columns = min(count, 4)
    rows = -(-count // columns)
    figure = new_figure(2 + 3.2 * columns, 0.6 + 3 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for source, axes in enumerate(panels[:count]):
        for agent, checkpoints in results.checkpoints.items():
            means = _means(checkpoints)
            shares = results.costs[source] * means[:, 3 + source] / means[:, 0]
            axes.plot(means[:, 0], shares, **results.styles[agent])
        if optimal is not None:
            axes.axhline(optimal[source], color="0.3", linestyle="--", label="optimal")
        axes.set(title=literal(results.sources[source]), xlabel="budget spent")
    for axes in panels[count:]:
        axes.remove()
    figure.supylabel("sampling ratio β")
    figure.suptitle(literal(results.problem))
    _legend(panels[0])
    return figure


def budget_figure(results: Results) -> Any:
    """Where the budget went in the end. Drawn problems have no fixed costs, so they show counts."""
    agents, sources = list(results.checkpoints), results.sources
    most = max(len(checkpoints[-1].sums) - 3 for checkpoints in results.checkpoints.values())
    if most != len(sources):  # The drawn problems differ in their sources.
        sources = [f"source {n + 1}" for n in range(most)]
    names = [*sources, "simulation"]
    axes = new_figure(max(7, 2.5 + 0.8 * len(names)), 4.2).subplots()
    width = 0.8 / len(agents)
    for n, (agent, checkpoints) in enumerate(results.checkpoints.items()):
        final, style = _means(checkpoints)[-1], results.styles[agent]
        counts = np.append(final[3:], np.zeros(most))[:most]
        amounts = [*counts * np.array(results.costs or 1.0), final[1]]
        places = np.arange(len(names)) + (n + 0.5) * width - 0.4
        axes.bar(places, amounts, width, color=style["color"], edgecolor="white", linewidth=0.5)
        axes.plot(places, amounts, linestyle="", **style)
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if len(names) > 5 else {}
    axes.set_xticks(range(len(names)), [literal(name) for name in names], **slant)
    axes.set(
        title=literal(results.problem), ylabel="mean spending" if results.costs else "mean count"
    )
    _legend(axes)
    return axes.figure


def reliability_figure(everything: list[Results]) -> Any:
    """Stated confidence against the share of right answers, over all problems together."""
    pooled: dict[str, Any] = {}
    for results in everything:
        for agent, bins in results.calibration.items():
            pooled[agent] = pooled.get(agent, 0) + bins
    axes = new_figure(6, 4.6).subplots()
    axes.plot([0.2, 1], [0.2, 1], color="0.5", linestyle="--", label="calibrated")
    for agent, bins in pooled.items():
        counts, stated, right = bins[bins[:, 0] >= min(_FEWEST_IN_BIN, bins[:, 0].max())].T
        low, high = np.array(list(map(wilson_interval, right, counts))).T
        style = everything[0].styles[agent]
        axes.plot(stated / counts, right / counts, **style)
        axes.vlines(stated / counts, low, high, color=style["color"])
    axes.set(
        xlabel="stated confidence", ylabel="share right, with 95% interval", title="Reliability"
    )
    axes.grid(alpha=0.3)
    _legend(axes)
    return axes.figure
