"""The page's pictures, as marks on a fixed canvas. `page.html` draws them."""

from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...core.factors import factor_columns
from ...core.problem import Problem
from ...families.arrivals import PERIOD
from ...support.labels import label_of, shortened
from .facts import Facts, SolutionEstimate

LEFT, RIGHT, TOP, BOTTOM = 56, 350, 12, 170
_MOST_DOTS, _MOST_FACTORS = 300, 4


class Chart(NamedTuple):
    """Coordinates are the canvas's."""

    caption: str
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    dots: Sequence[tuple[float, float, str, str]] = ()
    """Each with its kind, which is a class of the style sheet, and its title."""
    line: Sequence[tuple[float, float]] = ()
    band: Sequence[tuple[float, float]] = ()
    rule: float | None = None
    """Where a vertical line stands."""


class _Axis:
    def __init__(self, values: Any, start: float, end: float) -> None:
        low, high = float(np.min(values)), float(np.max(values))
        margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
        self.low, self.high, self._ends = low - margin, high + margin, (start, end)

    def __call__(self, value: float) -> float:
        return round(float(np.interp(value, (self.low, self.high), self._ends)), 1)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    @property
    def ticks(self) -> list[tuple[float, str]]:
        from matplotlib.ticker import MaxNLocator

        values = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        return [(self(x), f"{x + 0.0:,.6g}") for x in values if self.holds(x)]


def _kind(report: Facts, solution: SolutionEstimate) -> str:
    if solution.index == report.index:
        return "chosen"
    if solution.label == report.baseline:
        return "today"
    return "other" if solution.chance_feasible >= 0.5 else "infeasible"


def _named(report: Facts, name: str) -> str:
    unit = next((output.unit for output in report.outputs if output.name == name), "")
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
    y_axis = _Axis([*_near([s.estimate for s in shown], marked[0] or 0), *marked], BOTTOM, TOP)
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
    objective = _named(report, report.outputs[0].name)
    key = "The large dot is the recommendation" + ", and the orange one is today" * bool(
        report.baseline
    )
    for target in report.targets:
        xs = {s.index: s.constrained[target.output] for s in report.designs if s.constrained}
        marked = [
            xs[s.index]
            for s in report.designs
            if s.index in xs and _kind(report, s) in ("chosen", "today")
        ]
        x_axis = _Axis(
            [*_near(list(xs.values()), target.bound), *marked, target.bound], LEFT, RIGHT
        )
        y_axis, dots = _scatter(report, xs, x_axis)
        caption = (
            f"Each dot is a solution, and the line is the target. Hollow ones probably miss a "
            f"target. {key}."
        )
        yield Chart(
            caption,
            _named(report, target.output),
            objective,
            x_axis.ticks,
            y_axis.ticks,
            dots,
            rule=x_axis(target.bound),
        )
    columns = factor_columns(problem.solutions) if not report.targets else {}
    for name, values in list(columns.items())[:_MOST_FACTORS]:
        labels = list(map(label_of, values))
        levels, is_numeric = list(dict.fromkeys(labels)), all(isinstance(x, Real) for x in values)
        if len(levels) < 2 or not (is_numeric or len(levels) <= 6):
            continue
        places = [float(x) for x in values] if is_numeric else list(map(levels.index, labels))
        x_axis = _Axis(places, LEFT, RIGHT)
        named = dict(zip(places, shortened(labels, 12), strict=True))
        ticks = [(x_axis(x), label) for x, label in named.items()]
        y_axis, dots = _scatter(report, dict(enumerate(places)), x_axis)
        x_label = (
            name if isinstance(name, str) else "solution" if name is None else f"factor {name + 1}"
        )
        caption = f"Each dot is a solution that has been run; the worst may lie outside. {key}."
        yield Chart(
            caption,
            x_label,
            objective,
            ticks if len(ticks) <= 8 else x_axis.ticks,
            y_axis.ticks,
            dots,
        )


def profile_charts(report: Facts) -> Iterator[Chart]:
    """Of each `Arrivals` source."""
    for source in report.observations:
        rates = [x for x in report.inputs if x.source == source and x.parameter.startswith(PERIOD)]
        if rates:
            x_axis = _Axis([0, len(rates) - 1], LEFT, RIGHT)
            y_axis = _Axis([0, *(x.interval[1] for x in rates)], BOTTOM, TOP)
            line, low, high = (
                [(x_axis(n), y_axis((x.estimate, *x.interval)[part])) for n, x in enumerate(rates)]
                for part in range(3)
            )
            caption = f"The mean count of {source} in each period, with its 95% band."
            yield Chart(
                caption,
                "period",
                "arrivals",
                x_axis.ticks,
                y_axis.ticks,
                line=line,
                band=low + high[::-1],
            )


def progress_charts(report: Facts) -> Iterator[Chart]:
    if len(report.rounds) > 1:
        x_axis = _Axis([0, report.spent, report.budget], LEFT, RIGHT)
        y_axis = _Axis([0, 100], BOTTOM, TOP)
        line = [(x_axis(r.spent), y_axis(100 * r.confidence)) for r in report.rounds]
        yield Chart(
            "The confidence after each round.",
            "spent",
            "confidence (%)",
            x_axis.ticks,
            y_axis.ticks,
            line=line,
        )
