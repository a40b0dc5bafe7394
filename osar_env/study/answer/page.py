"""A report as one HTML page, with no script and nothing to fetch. `page.html` is its template."""

from pathlib import Path

from ...core.problem import Problem
from ...families import Records
from ...families.choice import spelt
from . import charts, details, wording
from .facts import Facts

FORMAT = "osar-report 2"
_MOST_FOLDED = 500


def _assumptions(report: Facts, problem: Problem) -> list[str]:
    found = ["The simulator is a fair model of the real system. No figure here counts its errors."]
    for source in problem.sources:
        count, family = report.observations[source.name], spelt(source.family)
        basis = f"fitted to {count:,} observations" if count else "from its bounds and prior alone"
        closed = "; no more can be had" * (source.name in report.closed)
        how = f"follows {family}, {basis}"
        if isinstance(source.family, Records):
            how = f"is drawn from {count:,} whole rows of {', '.join(source.family.columns)}"
        found.append(f"The input {source.name} {how}{closed}.")
    if len(problem.sources) > 1:
        found.append("The inputs are independent of each other.")
    if problem.sources:
        found.append("The future is like the time when the inputs were observed.")
    if report.earlier_runs:
        found.append(f"The earlier runs are of the same model: {wording.earlier_runs(report)}.")
    if report.targets:
        found.append("Targets hold for mean outputs, not for every single run.")
    return found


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
        assumptions=_assumptions(report, problem),
    )
