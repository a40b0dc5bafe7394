"""A report in plain words, for the terminal and the page alike."""

import math
from dataclasses import astuple
from typing import NamedTuple

from .report import Report, SolutionEstimate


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


def verdict(report: Report) -> str:
    goal = f"within {report.tolerance:.3g} of the best" if report.tolerance else "the best"
    cure = "More real observations" if report.limited_by == "data" else "More simulation runs"
    first, likeliest = (
        report.designs[0],
        max(report.designs, key=lambda solution: solution.chance_good),
    )
    worse = ((likeliest.estimate or 0) < (first.estimate or 0)) == report.maximize
    outdone = worse and likeliest.chance_good > report.confidence + 0.005
    why = " Another solution's chance is higher, but that one is worse on average." * outdone
    loss = figure(report.loss_if_wrong, report.loss_if_wrong)
    return (
        f"The chance that it is {goal} is {percent(report.confidence)}. If it is not, expect its "
        f"mean output to be about {loss} worse than the best's.{why} {cure} would help most."
    )


def spending(report: Report) -> str:
    counts = ", ".join(f"{name} {count:,}" for name, count in report.observations.items())
    return (
        f"Spent {amount(report.spent)} of {amount(report.budget)}; runs {report.simulations:,}, "
        f"{counts}"
    )


def _solution_row(solution: SolutionEstimate, report: Report, finest: float) -> tuple[str, ...]:
    known = solution.estimate is not None and solution.interval is not None
    span = _span(solution.estimate, solution.interval, finest) if known else ("unknown", "")  # type: ignore[arg-type]
    chances = [solution.chance_best, *[solution.chance_good] * bool(report.tolerance)]
    runs = f"{solution.runs:,}" + (f" ({solution.failed} failed)" if solution.failed else "")
    return solution.label, *span, *map(percent, chances), runs


def solutions(report: Report) -> Section:
    widths = [d.interval[1] - d.interval[0] for d in report.designs if d.interval]
    chances = ["chance of being best", *["or good enough"] * bool(report.tolerance)]
    return Section(
        "Solutions",
        f"{'Higher' if report.maximize else 'Lower'} is better. Solutions rise and fall together "
        "with the inputs, so one can be clearly best although the intervals overlap.",
        ("solution", "mean output", "95% interval", *chances, "runs"),
        tuple(
            _solution_row(solution, report, min(widths, default=1.0) / 5)
            for solution in report.designs
        ),
    )


def inputs(report: Report) -> Section:
    text = ""
    if hinge := report.hinge:
        name = f"the {hinge.parameter} of {hinge.source}"
        low, high = next(
            x.interval
            for x in report.inputs
            if (x.source, x.parameter) == (hinge.source, hinge.parameter)
        )
        text = f"No plausible value of any one input changes the answer. It depends most on {name}."
        if hinge.flips_at is not None:
            text = (
                f"The decision hangs on {name}, estimated at "
                f"{figure(hinge.estimate, (high - low) / 2)}. "
                f"{'Above' if hinge.above else 'Below'} "
                f"{figure(hinge.flips_at, (high - low) / 2)}, "
                f"solution {hinge.rival} would be better."
            )
    rows = [
        (
            x.source,
            x.parameter,
            *_span(x.estimate, x.interval),
            f"{report.observations[x.source]:,}",
        )
        for x in report.inputs
    ]
    return Section(
        "Inputs",
        text,
        ("input", "parameter", "estimate", "95% interval", "observations"),
        tuple(rows),
    )


def progress(report: Report) -> Section:
    rows = [
        (str(n), amount(spent), leader, percent(confidence))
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
    return Section("A further budget", text)
