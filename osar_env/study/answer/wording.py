"""A report's first screen in plain words, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import NamedTuple

from .facts import Difference, Facts, OutputEstimate, SolutionEstimate, Target
from .figures import amount, figure, measured, percent, with_unit

_SAFE = 0.95


class Section(NamedTuple):
    title: str
    text: str
    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


def name_of(report: Facts, label: str) -> str:
    return next(solution.name for solution in report.designs if solution.label == label)


def _output(report: Facts, name: str) -> OutputEstimate:
    return next(output for output in report.outputs if output.name == name)


def display(report: Facts, name: str) -> tuple[float, str]:
    """An output's factor and unit. A share whose target was written in percent is shown so."""
    unit = _output(report, name).unit
    is_share = any(target.in_percent for target in report.targets if target.output == name)
    return (100.0, "%") if is_share and unit in ("", "%") else (1.0, unit)


def _shown(report: Facts, name: str, found: OutputEstimate | Difference) -> str:
    (factor, unit), (low, high) = display(report, name), found.interval
    signed = isinstance(found, Difference)
    return measured(factor * found.estimate, (factor * low, factor * high), unit, signed)


def _goal(report: Facts, target: Target) -> str:
    factor, unit = display(report, target.output)
    bound = with_unit(f"{factor * target.bound:,.12g}", unit)
    return f"{target.output} at {'least' if target.at_least else 'most'} {bound}"


def headline(report: Facts) -> str:
    if report.objections:
        return f"No recommendation yet. The leader so far is {report.designs[0].name}"
    if report.chance_none_feasible > 0.5:
        return f"Probably no solution meets the targets. The nearest is {report.designs[0].name}"
    if not _is_assured(report):
        return (
            f"No solution is {_assurance(report)} sure to meet the targets. The surest is "
            f"{report.designs[0].name}"
        )
    return f"Recommendation: {report.designs[0].name}"


def _assurance(report: Facts) -> str:
    return f"{100 * (report.assurance or 0):.10g}%"


def _is_assured(report: Facts) -> bool:
    return report.chance_feasible >= (report.assurance or 0.0)


def _assured_verdict(report: Facts) -> Iterator[str]:
    """The answer to the question with an assurance, and what that assurance costs."""
    if _is_assured(report):
        yield (
            f"It is the best of the solutions that are at least {_assurance(report)} sure to meet "
            "the targets."
        )
    yield f"Its chance of meeting them is {percent(report.chance_feasible)}."
    sign, objective = -1 if report.maximize else 1, report.outputs[0]
    known = [s for s in report.designs if s.estimate is not None and s.chance_feasible > 1 - _SAFE]
    better = [s for s in known if sign * (s.estimate or 0) < sign * objective.estimate]
    if rival := max(better, key=lambda s: s.chance_feasible, default=None):
        yield (
            f"Solution {rival.name} does better, but its chance is "
            f"{percent(rival.chance_feasible)}; {_mean_of(rival, objective)}."
        )


def _mean_of(solution: SolutionEstimate, objective: OutputEstimate) -> str:
    """With a colon, since no sentence fits a name that may be a plural or a verb."""
    value = solution.estimate or 0.0
    shown = measured(value, solution.interval or (value, value), objective.unit)
    return f"expected {objective.name}: {shown}"


def verdict(report: Facts) -> str:
    if report.objections:
        return "The data reject an assumption that the runs rest on, so no confidence is stated."
    if report.chance_none_feasible > 0.5:
        return (
            f"The chance that none of them is feasible is {percent(report.chance_none_feasible)}."
        )
    first, unit = report.designs[0], report.outputs[0].unit if report.outputs else ""
    goal = "the best"
    if report.tolerance:
        goal = f"within {with_unit(f'{report.tolerance:.3g}', unit)} of the best"
    goal += " of those that meet the targets" * bool(report.targets)
    parts = [
        f"Expected {objective.name}: {measured(objective.estimate, objective.interval, unit)}."
        for objective in report.outputs[:1]
    ]
    if report.assurance and report.outputs:
        return " ".join([*parts, *_assured_verdict(report)])
    confidence = report.confidence or 0.0
    parts.append(f"The chance that it is {goal} is {percent(confidence)}.")
    if report.loss_if_wrong:
        loss = with_unit(figure(report.loss_if_wrong, report.loss_if_wrong), unit)
        parts.append(f"If another is better, expect that to be by about {loss}.")
    likeliest = max(report.designs, key=lambda solution: solution.chance_good)
    if likeliest.chance_good > confidence + 0.005:
        known = likeliest.estimate is not None and first.estimate is not None
        is_worse = known and ((likeliest.estimate or 0) < (first.estimate or 0)) == report.maximize
        why = "is worse on average" if is_worse else "is less well known"
        if likeliest.chance_feasible < first.chance_feasible:
            why = "is less sure to meet the targets"
        parts.append(f"Solution {likeliest.name} has a higher chance, but {why}.")
    return " ".join(parts)


def targets(report: Facts) -> Section:
    rows = tuple(
        (_goal(report, t), _shown(report, t.output, _output(report, t.output)), percent(t.chance))
        for t in (report.targets if report.outputs and not report.objections else ())
    )
    both = "both targets" if len(rows) == 2 else f"all {len(rows)} targets"
    text = f"The chance that it meets {both} is {percent(report.chance_feasible)}."
    header = "target", "estimate (95% interval)", "chance that it is met"
    return Section("Targets", text * (len(rows) > 1), header, rows)


def change(report: Facts) -> Section:
    """From the baseline. With none, the outputs that no other section shows."""
    if report.objections:
        return Section("Change from today", "")
    shown = {target.output for target in report.targets}
    if report.baseline is None or not any(output.difference for output in report.outputs):
        text = "" if report.baseline is None else "The baseline has too few runs to compare with."
        if report.baseline == report.designs[0].label:
            text = "It is the baseline, so nothing changes."
        others = [output for output in report.outputs[1:] if output.name not in shown]
        rows = tuple((o.name, measured(o.estimate, o.interval, o.unit)) for o in others)
        title = "Other outputs" if rows else "Change from today"
        return Section(title, text, ("output", "estimate (95% interval)"), rows)
    objective, text = report.outputs[0], f"Today is {name_of(report, report.baseline)}."
    if report.chance_better is not None:
        text += (
            f" The chance that the recommendation does better on {objective.name} is "
            f"{percent(report.chance_better)}."
        )
    return Section(
        "Change from today",
        text,
        ("output", "recommended", "change (95% interval)"),
        tuple(
            (
                o.name,
                _shown(report, o.name, o).partition(" (")[0],
                _shown(report, o.name, o.difference) if o.difference else "unknown",
            )
            for o in report.outputs
        ),
    )


def reality(report: Facts) -> Section:
    """Today's measured outputs beside the simulated ones."""
    rows = tuple(
        (
            x.output,
            measured(x.measured, x.measured_interval, x.unit),
            measured(x.simulated, x.simulated_interval, x.unit),
            "they agree" if x.agrees else "they disagree",
        )
        for x in report.measurements
    )
    header = "output", "measured", "simulated (95% interval)", "verdict"
    return Section("Today, measured and simulated", "", header, rows)


def _what_would_help(report: Facts) -> str:
    open_ones = {name: share for name, share in report.doubt.items() if name not in report.closed}
    by_runs = 1 - sum(report.doubt.values())
    stuck = 1 - by_runs - sum(open_ones.values())
    gain = report.forecast.confidence - (report.confidence or 0.0) if report.forecast else 1.0
    if stuck > 0.8 or (stuck > 0.5 and gain < 0.05):
        return "The doubt lies mostly in data of which no more can be had, so more runs add little."
    if sum(open_ones.values()) > by_runs:
        advice = f"More real observations of {max(open_ones, key=open_ones.__getitem__)}"
    else:
        advice = "More simulation runs"
    is_left = report.budget - report.spent > 0.01 * report.budget
    then = "Ask for the next batch." if is_left else "The budget is spent."
    return f"{advice} would help{' most' * (stuck <= by_runs)}. {then}"


def _safer_choice(report: Facts) -> str:
    """For when the recommendation lies near a target."""
    safe = [s for s in report.designs if s.chance_feasible >= _SAFE and s.estimate is not None]
    if report.assurance or report.chance_feasible >= _SAFE or not safe:
        return ""
    choice = (max if report.maximize else min)(safe, key=lambda s: s.estimate or 0.0)
    objective = report.outputs[0]
    return (
        f" To be {_SAFE:.0%} sure of meeting the targets, choose {choice.name}; "
        f"{_mean_of(choice, objective)}."
    )


def next_step(report: Facts) -> str:
    """Advice that can be followed."""
    if report.confidence is None:
        return "Make the change that the warning asks for, or accept the assumption."
    confidence = report.confidence * _is_assured(report)
    if max(confidence, report.chance_none_feasible) >= (report.stop_confidence or 0.99):
        return "The confidence is enough, so nothing more need be collected or run."
    return _what_would_help(report) + _safer_choice(report)


def answer(report: Facts) -> list[str]:
    """The first screen, as lines."""
    lines, today = [headline(report), verdict(report)], change(report)
    lines += [
        f"Target {goal}: {value}, met with a chance of {chance}."
        for goal, value, chance in targets(report).rows
    ]
    lines += [*filter(None, (targets(report).text, today.text))] + [
        f"  {name}: {', '.join(rest)}" for name, *rest in today.rows[:10]
    ]
    lines += [
        f"Today's {name}: measured {real}, simulated {simulated}; {agreement}."
        for name, real, simulated, agreement in reality(report).rows
    ]
    return [*lines, *filter(None, [fineness(report)]), next_step(report)]


def spending(report: Facts) -> str:
    counts = "".join(f", {name} {count:,}" for name, count in report.observations.items())
    earlier = f"; {earlier_runs(report)}" if report.earlier_runs else ""
    return (
        f"Spent {amount(report.spent)} of {amount(report.budget)}; runs "
        f"{report.simulations:,}{counts}{earlier}"
    )


def earlier_runs(report: Facts) -> str:
    told, worth = report.earlier_runs, report.earlier_worth
    return f"{told:,} earlier run(s) count as about {worth:,.0f} new ones"


def fineness(report: Facts) -> str:
    parts = [
        f"{name} has {levels} values from {low:,.6g} to {high:,.6g}, in steps of {step:,.3g}"
        for name, low, high, step, levels in map(astuple, report.ranges)
    ]
    return f"On the grid, {'; '.join(parts)}. Nothing in between was tried." * bool(parts)
