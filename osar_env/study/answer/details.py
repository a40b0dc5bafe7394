"""The rest of a report in plain words: the contenders, the inputs, the progress and the doubt."""

from dataclasses import astuple

from ...families.arrivals import PERIOD
from ...support.labels import shortened
from .facts import Facts, Hinge, SolutionEstimate
from .figures import amount, figure, percent, span
from .wording import Section, answer, display, name_of, spending

MOST_CONTENDERS, _FEWEST_CONTENDERS = 8, 4
_WIDEST = 40
_UNTOLD = 0.4
"""A range of shares that is wider than this is stated."""


def summary(report: Facts) -> str:
    """A screenful."""
    _, _, header, rows = solutions(report)
    names = shortened([row[0] for row in rows], _WIDEST)
    table = [
        shortened(header, _WIDEST),
        *([name, *row[1:]] for name, row in zip(names, rows, strict=True)),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    warnings = [f"Warning: {message}" for message in report.warnings[:5]]
    return "\n".join([*warnings, *answer(report), "", *lines, spending(report)])


def contenders(report: Facts) -> list[SolutionEstimate]:
    """The recommendation, the baseline and the likeliest others, in the report's order."""
    ranked = sorted(report.designs[1:], key=lambda solution: -solution.chance_good)
    few = len(report.designs) <= MOST_CONTENDERS
    likely = [
        s for n, s in enumerate(ranked) if few or n < _FEWEST_CONTENDERS - 1 or s.chance_good > 0.01
    ]
    kept = {report.index, *(solution.index for solution in likely[: MOST_CONTENDERS - 1])}
    return [s for s in report.designs if s.index in kept or s.label == report.baseline]


def _solution_row(solution: SolutionEstimate, report: Facts, finest: float) -> tuple[str, ...]:
    shown = ("unknown" if solution.failed else "not run", "")
    if solution.estimate is not None and solution.interval is not None:
        is_exact = solution.interval[1] - solution.interval[0] <= 1e-9 * abs(solution.estimate)
        shown = (
            (amount(solution.estimate), "")
            if is_exact
            else span(solution.estimate, solution.interval, finest)
        )
    names = dict.fromkeys(target.output for target in report.targets)
    limited = [
        f"{display(report, name)[0] * solution.constrained[name]:.3g}"
        if solution.constrained
        else ""
        for name in names
    ]
    chances = [solution.chance_feasible] * bool(report.targets)
    # With no tolerance, a solution that ties with the best is best too, as in the headline.
    chances += [*[solution.chance_best] * bool(report.tolerance), solution.chance_good]
    runs = f"{solution.runs:,}" + (f" ({solution.failed} failed)" if solution.failed else "")
    name = solution.name + " (today)" * (solution.label == report.baseline)
    return name, *shown, *limited, *map(percent, chances), runs


def solutions(report: Facts, shown: list[SolutionEstimate] | None = None) -> Section:
    """By default the contenders."""
    shown = contenders(report) if shown is None else shown
    widths = [
        s.interval[1] - s.interval[0] for s in shown if s.interval and s.interval[1] > s.interval[0]
    ]
    shown_units = {output.name: display(report, output.name)[1] for output in report.outputs}
    shown_units |= {output.name: output.unit for output in report.outputs[:1]}
    units = {name: f" ({unit})" * bool(unit) for name, unit in shown_units.items()}
    objective = report.outputs[0].name if report.outputs else "output"
    limited = [
        name + units.get(name, "") for name in dict.fromkeys(t.output for t in report.targets)
    ]
    chances = ["chance feasible"] * bool(report.targets) + ["chance of being best"]
    chances += ["or good enough"] * bool(report.tolerance)
    text = f"For {objective}, {'higher' if report.maximize else 'lower'} is better."
    if report.objections:
        widths = []
    elif report.assurance:
        text += " Only those can be best that are sure enough, or may yet be within the budget."
    if widths:
        text += (
            " Solutions rise and fall together, so one can be clearly best although the intervals "
            "overlap."
        )
    mean = "mean " * (bool(widths) and not objective.lower().startswith(("mean", "average")))
    header = ["solution", f"{mean}{objective}{units.get(objective, '')}", "95% interval"]
    table = [
        (*header, *limited, *chances, "runs"),
        *(_solution_row(solution, report, min(widths, default=1.0) / 5) for solution in shown),
    ]
    if report.objections:
        table = [row[: 3 + len(limited)] + row[-1:] for row in table]
    if not widths:  # An exact objective, such as a payroll, has no intervals.
        table = [row[:2] + row[3:] for row in table]
    return Section("Contenders", text, table[0], tuple(table[1:]))


def _hinge(report: Facts) -> str:
    if (hinge := report.hinge) is None:
        return "" if report.observations else "The model has no uncertain inputs."
    low, high = next(
        x.interval
        for x in report.plain_inputs
        if (x.source, x.parameter) == (hinge.source, hinge.parameter)
    )
    edges = {"below": hinge.misses_target_below, "above": hinge.misses_target_above}
    misses = [
        f"{side} {figure(edge, (high - low) / 2)}"
        for side, edge in edges.items()
        if edge is not None
    ]
    text = _flip(report, hinge, (high - low) / 2)
    return text + f" The recommendation would miss a target {' or '.join(misses)}." * bool(misses)


def _flip(report: Facts, hinge: Hinge, doubt: float) -> str:
    name = f"the {hinge.parameter} of {hinge.source}"
    if hinge.flips_at is None:
        return f"No plausible value of any one input changes the answer. It depends most on {name}."
    estimate, edge = figure(hinge.estimate, doubt), figure(hinge.flips_at, doubt)
    text = f"The decision hangs on {name}, estimated at {estimate}."
    rival, side = name_of(report, hinge.rival), "Above" if hinge.above else "Below"
    if (hinge.estimate > hinge.flips_at) != hinge.above:
        return f"{text} {side} {edge}, solution {rival} would be better."
    if report.targets:
        return f"{text} {side} {edge}, and so at the estimate itself, solution {rival} is better."
    return (
        f"{text} The recommendation is better {'below' if hinge.above else 'above'} {edge}, and "
        "is the safer choice over all plausible values, although at the estimate itself solution "
        f"{rival} is just ahead."
    )


def inputs(report: Facts) -> Section:
    rows = [
        (
            x.source,
            x.parameter,
            *span(x.estimate, x.interval),
            f"{report.observations[x.source]:,}",
        )
        for x in report.plain_inputs
        if not x.parameter.startswith(PERIOD)
    ]
    return Section(
        "Inputs",
        _hinge(report),
        ("input", "quantity", "estimate", "95% interval", "observations"),
        tuple(rows),
    )


def progress(report: Facts) -> Section:
    rows = [
        (str(n), amount(spent), name_of(report, leader), percent(confidence))
        for n, (spent, leader, confidence) in enumerate(map(astuple, report.rounds), 1)
        if confidence is not None
    ]
    return Section(
        "Progress", spending(report) + ".", ("round", "spent", "leader", "confidence"), tuple(rows)
    )


def outlook(report: Facts) -> Section:
    text = ""
    # The forecasts are of the chance of being best, which an assurance does not ask about.
    if (forecast := report.forecast) and not report.assurance:
        parts = [
            f"{count:,} observations of {name}" for name, count in forecast.observations.items()
        ]
        parts += [f"{forecast.runs:,} runs"] * bool(forecast.runs)
        reached = "over 99%" if forecast.confidence > 0.99 else f"about {forecast.confidence:.0%}"
        text = (
            f"Spending {amount(forecast.budget)} more would on average bring the confidence to "
            f"{reached}, in this solution or in another. It would go on "
            f"{', '.join(parts) or 'nothing'}."
        )
    if report.doubt and not report.objections:
        low, high = report.doubt_range or (0.0, 0.0)
        if high - low > _UNTOLD:
            text = f"The runs cannot yet tell well: that may be {low:.0%} to {high:.0%}. {text}"
        text = (
            f"About {sum(report.doubt.values()):.0%} of the doubt is due to the data, and the "
            f"rest to the runs. {text}"
        )
    if (more := report.more_data) and not report.assurance:
        ((name, count),) = more.observations.items()
        closed = ", if they could be had," * (name in report.closed)
        text += (
            f" Alone, {count:,} more observations of {name}{closed} would bring it to about "
            f"{min(more.confidence, 0.99):.0%}."
        )
    return Section("The doubt" + ", and a further budget" * (not report.assurance), text.strip())
