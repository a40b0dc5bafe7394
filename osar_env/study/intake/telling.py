"""From what a user tells to events, with the questions that it raises."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...env.simulation import LARGEST_OUTPUT
from ...errors import InputError
from ...families import Categorical
from ...families.outliers import far_out
from ...families.sample import Sample
from ..record.accounts import Accounts
from ..record.journal import Event


def usable(run: int, value: Any) -> float:
    is_number = isinstance(value, int | float | np.number)
    if not (is_number and abs(value) <= LARGEST_OUTPUT):
        cure = " If the run failed, drop it as failed." * is_number
        raise InputError(f"The output of run {run} is {value!r}, not a usable number.{cure}")
    return float(value)


def run_events(
    outputs: Mapping[int, float], failures: Mapping[int, str], **marks: bool
) -> list[Event]:
    events: list[Event] = [
        {"kind": "outputs", "runs": list(outputs), "values": list(outputs.values()), **marks},
        {"kind": "failures", "runs": list(failures), "errors": list(failures.values())},
    ]
    return [event for event in events if event["runs"]]


def result_events(
    accounts: Accounts, outputs: Mapping[int, float], failures: Mapping[int, str]
) -> list[Event]:
    """For those that are new."""
    new, failed = {}, {}
    for run, value in outputs.items():
        entry, number = accounts.entry(run), usable(run, value)
        if entry.output is None:
            new[entry.number] = number
        # A spreadsheet may have dropped the last digits.
        elif not np.isclose(
            [entry.output, *_told_before(accounts, run, number)], number, rtol=1e-9, atol=0
        ).any():
            raise InputError(
                f"Run {run} was told before, as {entry.output}. To change it, use `osar study "
                "correct`."
            )
    for run, error in failures.items():
        if (entry := accounts.entry(run)).output is not None:
            raise InputError(f"Run {run} has the output {entry.output}. Correct it, or undo it.")
        if not entry.paid:
            failed[entry.number] = error
    return run_events(new, failed)


def _told_before(accounts: Accounts, run: int, value: float) -> list[float]:
    """A file may still hold what has been corrected since."""
    if accounts.entries[run].output == value:
        return []
    return [e["was"] for e, _, holds in accounts.history if holds and e.get("run") == run]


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
    values = Sample.joined(after.batches(n)).values
    for place, centre in [] if isinstance(source.family, Categorical) else far_out(values):
        if place >= len(values) - sample.size:
            yield (
                f"Is {values[place]:.10g} really an observation of {source.name!r}? Most are near "
                f"{centre:.4g}. If not, `osar study undo`, and tell them again."
            )
    yield from source.model.doubts(after.batches(n))
