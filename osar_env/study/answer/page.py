"""A report as one HTML page, with no script and nothing to fetch. `page.html` is its template."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from . import wording
from .report import Report, SolutionEstimate

FORMAT = "osar-report 1"
_WORDED = ("solution", "input", "parameter", "leader")


class _Bar(NamedTuple):
    """In percent of the axis."""

    start: float
    width: float
    estimate: float
    beyond: bool


def as_page(report: Report, title: str) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    most = max(report.spent, report.budget)
    return templates.get_template("page.html").render(
        format=FORMAT,
        title=title,
        report=report,
        wording=wording,
        worded=_WORDED,
        bars=_bars(report.designs),
        curve=[
            (round(42 + 300 * r.spent / most, 1), round(110 - 100 * r.confidence, 1))
            for r in report.rounds
        ],
    )


def _bars(solutions: Sequence[SolutionEstimate]) -> list[_Bar | None]:
    """The axis covers the leading solutions, since an overloaded one would flatten the rest."""
    known = [solution.interval for solution in solutions if solution.interval] or [(0.0, 1.0)]
    reach = 8 * (known[0][1] - known[0][0])
    low = max(min(start for start, _ in known), known[0][0] - reach)
    high = min(max(end for _, end in known), known[0][1] + reach)

    def place(value: float) -> float:
        return round(min(max(100 * (value - low) / (high - low or 1), 0), 100), 1)

    def bar(estimate: float, interval: tuple[float, float]) -> _Bar:
        start, end = map(place, interval)
        return _Bar(start, round(end - start, 1), place(estimate), not low <= estimate <= high)

    return [
        bar(s.estimate, s.interval) if s.interval and s.estimate is not None else None
        for s in solutions
    ]
