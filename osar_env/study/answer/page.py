"""A report as one HTML page, with no script and nothing to fetch. `page.html` is its template."""

from pathlib import Path

from ...core.problem import Problem
from . import charts, details, wording
from .facts import Facts

FORMAT = "osar-report 3"
_MOST_FOLDED = 500


def as_page(report: Facts, problem: Problem) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    shown = {solution.index for solution in details.contenders(report)}
    rest = [solution for solution in report.designs if solution.index not in shown]
    return templates.get_template("page.html").render(
        format=FORMAT,
        report=report,
        problem=problem,
        wording=wording,
        details=details,
        charts=charts,
        others=len(rest),
        folded=details.solutions(report, rest[:_MOST_FOLDED]),
    )
