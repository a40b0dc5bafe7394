"""The page's pictures, as marks on a fixed canvas. `page.html` draws them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...core.factors import factor_columns
from ...core.problem import Problem
from ...families.arrivals import PERIOD
from ...support.labels import label_of, shortened
from .facts import Facts, SolutionEstimate
from .wording import display

LEFT, RIGHT, TOP, BOTTOM = 56, 350, 12, 170
_MOST_DOTS, _MOST_FACTORS = 300, 4


class Chart(NamedTuple):
    """Coordinates are the canvas's."""

    caption: str
    x: "_Axis"
    y: "_Axis"
    dots: Sequence[tuple[float, float, str, str]] = ()
    """Each with its kind, which is a class of the style sheet, and its title."""
    line: Sequence[tuple[float, float]] = ()
    band: Sequence[tuple[float, float]] = ()
    rule: float | None = None
    """Where a vertical line stands."""


class _Axis:
    def __init__(self, label: str, values: Any, start: float, end: float) -> None:
        low, high = float(np.min(values)), float(np.max(values))
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
        self.low, self.high, self._ends = low - margin, high + margin, (start, end)
        self.label = label

    def __call__(self, value: float) -> float:
        return round(float(np.interp(value, (self.low, self.high), self._ends)), 1)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    @cached_property
    def ticks(self) -> list[tuple[float, str]]:
        from matplotlib.ticker import MaxNLocator

        values = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        return [(self(x), f"{x + 0.0:,.6g}") for x in values if self.holds(x)]


def _kind(report: Facts, solution: SolutionEstimate) -> str:
    if solution.index == report.index:
        return "chosen"
    if solution.label == report.baseline:
        return "today"
    return "other" if solution.chance_feasible >= (report.assurance or 0.5) else "infeasible"


def _named(name: str, unit: str) -> str:
    return name + f" ({unit})" * bool(unit)


def _near(values: Any, centre: float) -> Any:
    """Those that leave the good solutions room on an axis, as an overloaded one would not."""
    distances = np.abs(np.asarray(values) - centre)
    return np.asarray(values)[distances <= 3 * np.quantile(distances, 0.6)]


def _scatter(report: Facts, xs: dict[int, float], x_axis: _Axis) -> tuple[_Axis, list[Any]]:
    shown = [
        s
        for s in report.designs
        if s.index in xs and s.estimate is not None and x_axis.holds(xs[s.index])
    ][:_MOST_DOTS]
    marked = [s.estimate for s in shown if _kind(report, s) in ("chosen", "today")]
    near = _near([s.estimate for s in shown], marked[0] or 0)
    objective = report.outputs[0]
    y_axis = _Axis(_named(objective.name, objective.unit), [*near, *marked], BOTTOM, TOP)
    shown.sort(key=lambda solution: _kind(report, solution) in ("chosen", "today"))
    return y_axis, [
        (x_axis(xs[s.index]), y_axis(s.estimate or 0), _kind(report, s), s.name)
        for s in shown
        if y_axis.holds(s.estimate or 0)
    ]


def solution_charts(report: Facts, problem: Problem) -> Iterator[Chart]:
    """The objective against each constraint or, with none, over each factor."""
    if report.designs[0].estimate is None or not report.outputs:
        return
    key = "The large dot is the recommendation"
    if report.baseline:
        key += ", and the orange one is today"
    hollow = "are not sure enough to meet" if report.assurance else "probably miss"
    for target in report.targets:
        factor, unit = display(report, target.output)
        known, bound = [s for s in report.designs if s.constrained], factor * target.bound
        xs = {s.index: factor * s.constrained[target.output] for s in known}
        marked = [xs[s.index] for s in known if _kind(report, s) in ("chosen", "today")]
        shown = [*_near(list(xs.values()), bound), *marked, bound]
        x_axis = _Axis(_named(target.output, unit), shown, LEFT, RIGHT)
        caption = (
            f"Each dot is a solution, and the line is the target. Hollow ones {hollow} a target. "
            f"{key}."
        )
        yield Chart(caption, x_axis, *_scatter(report, xs, x_axis), rule=x_axis(bound))
    columns = factor_columns(problem.solutions) if not report.targets else {}
    for name, values in list(columns.items())[:_MOST_FACTORS]:
        labels = list(map(label_of, values))
        levels, is_numeric = list(dict.fromkeys(labels)), all(isinstance(x, Real) for x in values)
        if len(levels) < 2 or not (is_numeric or len(levels) <= 6):
            continue
        places = [float(x) for x in values] if is_numeric else list(map(levels.index, labels))
        if not isinstance(name, str):
            name = "solution" if name is None else f"factor {name + 1}"
        x_axis = _Axis(name, places, LEFT, RIGHT)
        if len(named := dict(zip(places, shortened(labels, 12), strict=True))) <= 8:
            x_axis.ticks = [(x_axis(x), label) for x, label in named.items()]
        caption = f"Each dot is a solution that has been run; the worst may lie outside. {key}."
        yield Chart(caption, x_axis, *_scatter(report, dict(enumerate(places)), x_axis))


def profile_charts(report: Facts) -> Iterator[Chart]:
    """Of each `Arrivals` source."""
    for source in report.observations:
        rates = [x for x in report.inputs if x.source == source and x.parameter.startswith(PERIOD)]
        if rates:
            x_axis = _Axis("period", [0, len(rates) - 1], LEFT, RIGHT)
            y_axis = _Axis("arrivals", [0, *(x.interval[1] for x in rates)], BOTTOM, TOP)
            line, low, high = (
                [(x_axis(n), y_axis((x.estimate, *x.interval)[part])) for n, x in enumerate(rates)]
                for part in range(3)
            )
            caption = f"The mean count of {source} in each period, with its 95% band."
            yield Chart(caption, x_axis, y_axis, line=line, band=low + high[::-1])


def progress_charts(report: Facts) -> Iterator[Chart]:
    if len(report.rounds) > 1 and not report.objections:
        x_axis = _Axis("spent", [0, report.spent, report.budget], LEFT, RIGHT)
        y_axis = _Axis("confidence (%)", [0, 100], BOTTOM, TOP)
        line = [(x_axis(r.spent), y_axis(100 * (r.confidence or 0.0))) for r in report.rounds]
        yield Chart("The confidence after each round.", x_axis, y_axis, line=line)
