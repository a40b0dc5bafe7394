"""A report in plain words, for the terminal and the page alike."""

import math
import re
from dataclasses import astuple
from typing import NamedTuple

from ...families.arrivals import PERIOD
from .report import OutputEstimate, Report, SolutionEstimate, Target

MOST_CONTENDERS, _FEWEST_CONTENDERS = 8, 4


class Section(NamedTuple):
    title: str
    text: str
    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


def percent(probability: float) -> str:
    if probability > 0.999 or probability < 0.001:
        return "over 99.9%" if probability > 0.5 else "under 0.1%"
    return f"{probability:.1%}"


def amount(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def figure(value: float, doubt: float) -> str:
    """With as many digits as a doubt of this size leaves."""
    doubt = max(doubt, 1e-9 * abs(value)) or 1.0
    decimals = 1 - math.floor(math.log10(doubt))
    if abs(value) >= 1e12 or decimals > 8:
        return f"{value:.4g}"
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def _span(value: float, interval: tuple[float, float], finest: float = math.inf) -> tuple[str, str]:
    doubt = min(interval[1] - interval[0], finest)
    return figure(value, doubt), " to ".join(figure(end, doubt) for end in interval)


def with_unit(text: str, unit: str) -> str:
    if unit in ("$", "€", "£", "¥"):
        return re.sub(r"^([-+]?)", lambda sign: sign[0] + unit, text)
    return text + (unit if unit in ("", "%") else f" {unit}")


def measured(value: float, interval: tuple[float, float], unit: str, signed: bool = False) -> str:
    """Such as "$1,200 ($1,100 to $1,300)". An exact value has no interval."""
    doubt = interval[1] - interval[0]
    is_exact = doubt <= 1e-9 * abs(value)
    texts = [amount(x) if is_exact else figure(x, doubt) for x in (value, *interval)]
    centre, low, high = (
        with_unit("+" * (signed and text[0] != "-") + text, unit) for text in texts
    )
    return centre if is_exact else f"{centre} ({low} to {high})"


def name_of(report: Report, label: str) -> str:
    return next(solution.name for solution in report.designs if solution.label == label)


def _output(report: Report, name: str) -> OutputEstimate:
    return next(output for output in report.outputs if output.name == name)


def _goal(report: Report, target: Target) -> str:
    bound = with_unit(f"{target.bound:,g}", _output(report, target.output).unit)
    return f"{target.output} at {'least' if target.at_least else 'most'} {bound}"


def headline(report: Report) -> str:
    if report.chance_none_feasible > 0.5:
        return f"Probably no solution meets the targets. The nearest is {report.designs[0].name}"
    return f"Recommendation: {report.designs[0].name}"


def verdict(report: Report) -> str:
    if report.chance_none_feasible > 0.5:
        return (
            f"The chance that none of them is feasible is {percent(report.chance_none_feasible)}."
        )
    first, unit = report.designs[0], report.outputs[0].unit if report.outputs else ""
    goal = (
        f"within {with_unit(f'{report.tolerance:.3g}', unit)} of the best"
        if report.tolerance
        else "the best"
    )
    goal += " that meets the targets" * bool(report.targets)
    parts = [f"The chance that it is {goal} is {percent(report.confidence)}."]
    if report.outputs:
        objective = report.outputs[0]
        parts.insert(
            0,
            f"Its mean {objective.name} is "
            f"{measured(objective.estimate, objective.interval, unit)}.",
        )
    if report.loss_if_wrong:
        loss = with_unit(figure(report.loss_if_wrong, report.loss_if_wrong), unit)
        parts.append(f"If another is better, expect that to be by about {loss}.")
    likeliest = max(report.designs, key=lambda solution: solution.chance_good)
    if likeliest.chance_good > report.confidence + 0.005:
        known = likeliest.estimate is not None and first.estimate is not None
        is_worse = known and ((likeliest.estimate or 0) < (first.estimate or 0)) == report.maximize
        is_riskier = likeliest.chance_feasible < first.chance_feasible
        why = (
            "is less sure to meet the targets"
            if is_riskier
            else "is worse on average"
            if is_worse
            else "is less well known"
        )
        parts.append(f"Solution {likeliest.name} has a higher chance, but {why}.")
    return " ".join(parts)


def targets(report: Report) -> Section:
    rows = []
    for target in report.targets if report.outputs else ():
        output = _output(report, target.output)
        rows.append(
            (
                _goal(report, target),
                measured(output.estimate, output.interval, output.unit),
                percent(target.chance),
            )
        )
    return Section(
        "Targets", "", ("target", "estimate (95% interval)", "chance that it is met"), tuple(rows)
    )


def change(report: Report) -> Section:
    """From the baseline. With none, the outputs that no other section shows."""
    shown = {target.output for target in report.targets}
    if report.baseline is None or not any(output.difference for output in report.outputs):
        text = "" if report.baseline is None else "The baseline has too few runs to compare with."
        text = (
            "It is the baseline, so nothing changes."
            if report.baseline == report.designs[0].label
            else text
        )
        others = [output for output in report.outputs[1:] if output.name not in shown]
        rows = tuple((o.name, measured(o.estimate, o.interval, o.unit)) for o in others)
        return Section(
            "Other outputs" if rows else "Change from today",
            text,
            ("output", "estimate (95% interval)"),
            rows,
        )
    objective, text = report.outputs[0], f"Today is {name_of(report, report.baseline)}."
    if report.chance_better is not None:
        text += (
            f" The chance that the recommendation's {objective.name} is better is "
            f"{percent(report.chance_better)}."
        )
    return Section(
        "Change from today",
        text,
        ("output", "recommended", "change (95% interval)"),
        tuple(
            (
                o.name,
                measured(o.estimate, o.interval, o.unit).partition(" (")[0],
                measured(o.difference.estimate, o.difference.interval, o.unit, True)
                if o.difference
                else "unknown",
            )
            for o in report.outputs
        ),
    )


def next_step(report: Report) -> str:
    """Advice that can be followed."""
    reached = max(report.confidence, report.chance_none_feasible)
    if reached >= (report.stop_confidence or 0.99):
        return "The confidence is enough, so nothing more need be collected or run."
    open_ones = {name: share for name, share in report.doubt.items() if name not in report.closed}
    by_runs, stuck = (
        1 - sum(report.doubt.values()),
        sum(report.doubt.values()) - sum(open_ones.values()),
    )
    if sum(open_ones.values()) > by_runs:
        advice = (
            f"More real observations of {max(open_ones, key=open_ones.__getitem__)} would "
            f"help most."
        )
    elif stuck > 0.8:
        return (
            "Nearly all the doubt lies in data of which no more can be had, so more runs will not "
            "remove it."
        )
    else:
        advice = (
            "More simulation runs would help most" + " of what can be had" * (stuck > by_runs) + "."
        )
    left = report.budget - report.spent
    return advice + (
        " Ask for the next batch." if left > 0.01 * report.budget else " The budget is spent."
    )


def answer(report: Report) -> list[str]:
    """The first screen, as lines."""
    lines, today = [headline(report), verdict(report)], change(report)
    lines += [
        f"Target {goal}: {value}, met with a chance of {chance}."
        for goal, value, chance in targets(report).rows
    ]
    lines += [today.text] * bool(today.text) + [
        f"  {name}: {', '.join(rest)}" for name, *rest in today.rows[:10]
    ]
    return [*lines, next_step(report)]


def summary(report: Report) -> str:
    """A screenful."""
    _, _, header, rows = solutions(report)
    table = [[cell[:40] for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    warnings = [f"Warning: {message}" for message in report.warnings[:5]]
    return "\n".join([*warnings, *answer(report), "", *lines, spending(report)])


def spending(report: Report) -> str:
    counts = "".join(f", {name} {count:,}" for name, count in report.observations.items())
    return (
        f"Spent {amount(report.spent)} of {amount(report.budget)}; runs "
        f"{report.simulations:,}{counts}"
    )


def contenders(report: Report) -> list[SolutionEstimate]:
    """The recommendation, the baseline and the likeliest others, in the report's order."""
    ranked = sorted(report.designs[1:], key=lambda solution: -solution.chance_good)
    few = len(report.designs) <= MOST_CONTENDERS
    likely = [
        s for n, s in enumerate(ranked) if few or n < _FEWEST_CONTENDERS - 1 or s.chance_good > 0.01
    ]
    kept = {report.index, *(solution.index for solution in likely[: MOST_CONTENDERS - 1])}
    return [s for s in report.designs if s.index in kept or s.label == report.baseline]


def _solution_row(solution: SolutionEstimate, report: Report, finest: float) -> tuple[str, ...]:
    span = ("unknown" if solution.failed else "not run", "")
    if solution.estimate is not None and solution.interval is not None:
        is_exact = solution.interval[1] - solution.interval[0] <= 1e-9 * abs(solution.estimate)
        span = (
            (amount(solution.estimate), "")
            if is_exact
            else _span(solution.estimate, solution.interval, finest)
        )
    names = dict.fromkeys(target.output for target in report.targets)
    limited = [
        f"{solution.constrained[name]:.3g}" if solution.constrained else "" for name in names
    ]
    chances = [solution.chance_feasible] * bool(report.targets)
    chances += [solution.chance_best, *[solution.chance_good] * bool(report.tolerance)]
    runs = f"{solution.runs:,}" + (f" ({solution.failed} failed)" if solution.failed else "")
    name = solution.name + " (today)" * (solution.label == report.baseline)
    return name, *span, *limited, *map(percent, chances), runs


def solutions(report: Report, shown: list[SolutionEstimate] | None = None) -> Section:
    """By default the contenders."""
    shown = contenders(report) if shown is None else shown
    widths = [
        s.interval[1] - s.interval[0] for s in shown if s.interval and s.interval[1] > s.interval[0]
    ]
    units = {output.name: f" ({output.unit})" * bool(output.unit) for output in report.outputs}
    objective = report.outputs[0].name if report.outputs else "output"
    limited = [
        name + units.get(name, "") for name in dict.fromkeys(t.output for t in report.targets)
    ]
    chances = ["chance feasible"] * bool(report.targets) + ["chance of being best"]
    chances += ["or good enough"] * bool(report.tolerance)
    text = f"{'Higher' if report.maximize else 'Lower'} {objective} is better."
    if widths:
        text += (
            " Solutions rise and fall together, so one can be clearly best although the intervals "
            "overlap."
        )
    return Section(
        "Contenders",
        text,
        (
            "solution",
            f"mean {objective}{units.get(objective, '')}",
            "95% interval",
            *limited,
            *chances,
            "runs",
        ),
        tuple(_solution_row(solution, report, min(widths, default=1.0) / 5) for solution in shown),
    )


def _hinge(report: Report) -> str:
    if (hinge := report.hinge) is None:
        return "The model has no uncertain inputs."
    name = f"the {hinge.parameter} of {hinge.source}"
    if hinge.flips_at is None:
        return f"No plausible value of any one input changes the answer. It depends most on {name}."
    low, high = next(
        x.interval
        for x in report.inputs
        if (x.source, x.parameter) == (hinge.source, hinge.parameter)
    )
    estimate, edge = (figure(x, (high - low) / 2) for x in (hinge.estimate, hinge.flips_at))
    text, rival = (
        f"The decision hangs on {name}, estimated at {estimate}.",
        name_of(report, hinge.rival),
    )
    if (hinge.estimate > hinge.flips_at) != hinge.above:
        return (
            f"{text} {'Above' if hinge.above else 'Below'} {edge}, solution {rival} would be "
            f"better."
        )
    return (
        f"{text} The recommendation is better {'below' if hinge.above else 'above'} {edge}, and "
        f"is the safer "
        f"choice over all plausible values, although at the estimate itself solution {rival} is "
        f"just ahead."
    )


def inputs(report: Report) -> Section:
    rows = [
        (
            x.source,
            x.parameter,
            *_span(x.estimate, x.interval),
            f"{report.observations[x.source]:,}",
        )
        for x in report.inputs
        if not x.parameter.startswith(PERIOD)
    ]
    return Section(
        "Inputs",
        _hinge(report),
        ("input", "parameter", "estimate", "95% interval", "observations"),
        tuple(rows),
    )


def progress(report: Report) -> Section:
    rows = [
        (str(n), amount(spent), name_of(report, leader), percent(confidence))
        for n, (spent, leader, confidence) in enumerate(map(astuple, report.rounds), 1)
    ]
    return Section(
        "Progress", spending(report) + ".", ("round", "spent", "leader", "confidence"), tuple(rows)
    )


def outlook(report: Report) -> Section:
    text = ""
    if forecast := report.forecast:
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
    if report.doubt:
        text = (
            f"About {sum(report.doubt.values()):.0%} of the doubt is due to the data, and the "
            f"rest to the runs. {text}"
        )
    if more := report.more_data:
        ((name, count),) = more.observations.items()
        closed = ", if they could be had," * (name in report.closed)
        text += (
            f" Alone, {count:,} more observations of {name}{closed} would bring it to about "
            f"{min(more.confidence, 0.99):.0%}."
        )
    return Section("The doubt, and a further budget", text)
