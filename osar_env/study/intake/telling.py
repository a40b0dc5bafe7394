"""From what a user tells to events, with the questions that it raises."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.outputs import as_mapping, picked, refuse_several, report_names, without_reports
from ...core.problem import Problem
from ...env.simulation import LARGEST_OUTPUT, as_number
from ...errors import InputError, require_known
from ...families.outliers import change_of_unit
from ...families.sample import Sample
from ..record.accounts import Accounts
from ..record.draws import ToldDraws, as_fields
from ..record.journal import Event
from . import objections, typos


def usable(run: int, value: Any) -> float:
    is_number = isinstance(value, int | float | np.number)
    if not (is_number and abs(value) <= LARGEST_OUTPUT):
        cure = " If the run failed, drop it as failed." * is_number
        raise InputError(f"The output of run {run} is {value!r}, not a usable number.{cure}")
    return float(value)


Output = float | dict[str, float]
"""A number, or named ones with the objective first."""


def checked_output(problem: Problem, run: int, value: Any, whole: bool = True) -> Output:
    """If it need not be `whole`, a number stands for the objective, and outputs may be missing."""
    names, mapping = problem.judged_outputs, as_mapping(value)
    if not names:
        refuse_several(value, f"Run {run}")
        return usable(run, value)
    if mapping is None and not (whole and len(set(names)) > 1):
        mapping = {names[0]: value}
    needed = names if whole else [name for name in mapping or () if name in names]
    judged = zip(
        needed, picked(value if mapping is None else mapping, needed, f"Run {run}"), strict=True
    )
    checked = {name: usable(run, number) for name, number in judged}
    return checked | {n: x for n, x in numbers_in(mapping or {}).items() if n not in checked}


def numbers_in(mapping: Mapping[Any, Any]) -> dict[str, float]:
    """Outputs that are not numbers, such as a log or the mean of no values, are left out."""
    numbers = {
        str(name): as_number(np.ravel(v)[0] if getattr(v, "size", 0) == 1 else v)
        for name, v in mapping.items()
    }
    return {name: number for name, number in numbers.items() if abs(number) <= LARGEST_OUTPUT}


def _checked_reports(problem: Problem, run: int, reports: dict[str, Any]) -> dict[str, float]:
    if reports and problem.drawn is None and not problem.tells_draws:
        raise InputError(
            f"Run {run} has {next(iter(reports))!r}. To have its draws used, say "
            "Problem(..., drawn=True)."
        )
    known = [name for source in problem.sources for name in report_names(source.name)]
    for name, value in reports.items():
        require_known("report of draws", name, known)
        if not abs(as_number(value)) <= LARGEST_OUTPUT:
            raise InputError(f"Run {run} has {value!r:.40} as its {name!r}, which is no number.")
    return {name: float(value) for name, value in reports.items()}


def objective_in(output: Output) -> float:
    return next(iter(output.values())) if isinstance(output, dict) else output


def run_events(
    outputs: Mapping[int, Output],
    failures: Mapping[int, str],
    draws: Mapping[int, ToldDraws],
    **marks: bool,
) -> list[Event]:
    told = as_fields([draws.get(run, ToldDraws({}, {})) for run in outputs])
    rows = [row for row in outputs.values() if isinstance(row, dict)]
    names = dict.fromkeys(name for row in rows for name in row)
    named = {"named": {name: [row.get(name) for row in rows] for name in names}} if rows else {}
    values = list(map(objective_in, outputs.values()))
    events: list[Event] = [
        {"kind": "outputs", "runs": list(outputs), "values": values, **named, **told, **marks},
        {"kind": "failures", "runs": list(failures), "errors": list(failures.values())},
    ]
    return [event for event in events if event["runs"]]


def result_events(
    accounts: Accounts, outputs: Mapping[int, Any], failures: Mapping[int, str]
) -> list[Event]:
    """For those that are new."""
    new, failed, draws = {}, {}, {}
    for run, returned in outputs.items():
        value, reports = without_reports(returned, accounts.problem.objective)
        entry, output = accounts.entry(run), checked_output(accounts.problem, run, value)
        if entry.output is None:
            new[entry.number] = output
            draws[entry.number] = ToldDraws({}, _checked_reports(accounts.problem, run, reports))
            continue
        numbers = output if isinstance(output, dict) else {None: output}
        for name, number in numbers.items():
            known = entry.output if name is None else entry.output_named(name)
            # A spreadsheet may have dropped the last digits.
            earlier = (
                [known, *_told_before(accounts, run, name)]
                if known not in (None, number)
                else [number]
            )
            if not np.isclose(np.array(earlier, float), number, rtol=1e-9, atol=0).any():
                what = f"{known}" if name is None else f"{name} {known}"
                raise InputError(
                    f"Run {run} was told before, as {what}. To change it, use `osar study correct`."
                )
    for run, error in failures.items():
        if (entry := accounts.entry(run)).output is not None:
            raise InputError(f"Run {run} has the output {entry.output}. Correct it, or undo it.")
        if not entry.paid:
            failed[entry.number] = error
    return run_events(new, failed, draws)


def _told_before(accounts: Accounts, run: int, name: str | None) -> list[float | None]:
    """A file may still hold what has been corrected since."""
    corrections = (e for e, _, holds in accounts.history if holds and e.get("run") == run)
    return [e["was"] if name is None else e.get("named_was", {}).get(name) for e in corrections]


def correction(accounts: Accounts, run: int, value: Any) -> Event:
    entry, output = accounts.entry(run), checked_output(accounts.problem, run, value, whole=False)
    if entry.output is None:
        raise InputError(f"Run {run} has no output to correct. Tell it one.")
    event = {"kind": "correct", "run": entry.number, "was": entry.output}
    if not isinstance(output, dict):
        return event | {"value": output}
    for name in output:
        require_known("output", name, accounts.output_names())
    objective = accounts.problem.judged_outputs[0]
    before = {n: entry.output_named(n) for n in output}
    return event | {
        "value": output.get(objective, entry.output),
        "named": output,
        "named_was": before,
    }


def questions(before: Accounts, after: Accounts, n: int, sample: Sample) -> Iterator[str]:
    """About a batch of source n's observations that has just been told."""
    source, problem, asked = after.problem.sources[n], after.problem, int(before.awaited[n])
    cost, excess = sample.size * source.cost, (sample.size - asked) * source.cost
    batch = before.terms.fields["batch_budget"] * problem.run_cost
    if sample.size > 2 * asked and excess > batch:
        yield (
            f"Did you mean to tell {sample.size} observations of {source.name!r}? Only {asked} "
            f"were asked for. They cost {cost:g}, so {after.spent():g} of {problem.budget:g} is "
            "spent. If not, `osar study undo` takes them back; data that were free belong in "
            "`observations`."
        )
    everything = Sample.joined(after.records[n].batches.values())
    for name, values in source.model.series(everything).items():
        old = len(values) - sample.size
        if change := change_of_unit(values[:old], values[old:]):
            yield f"The new observations of {name} {change}"
            return
    yield from typos.new_questions(before, after)
    yield from (doubt.text for doubt in objections.doubts(after, strictly=False))
