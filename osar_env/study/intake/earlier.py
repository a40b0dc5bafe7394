"""From a table of runs that the study did not ask for, to an event. See docs/studies.md."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..record.accounts import Accounts
from ..record.journal import Event
from .exchange import output_columns
from .guards import repeated_part
from .run_table import DIGITS, RunTable, table_of


class Earlier(NamedTuple):
    event: Event
    notes: list[str]


def _refuse_repeats(reading: RunTable, event: Event, accounts: Accounts, again: bool) -> None:
    rows: dict[str, int] = {}
    for (number, _), *run in zip(
        reading.rows, event["solutions"], event["points"], event["seeds"], strict=True
    ):
        if run[-1] is not None and rows.setdefault(str(run), number) != number:
            raise reading.error(
                number,
                f"it has the solution, θ and seed of row {rows[str(run)]}, so it is the same run. "
                "Leave it out, or leave the seeds out",
            )
    told: dict[int, list[float]] = {0: []}
    for entry in [] if again else accounts.counted():
        if entry.output is not None:
            told.setdefault(id(entry.ask) * entry.is_earlier, []).append(
                _key(entry.solution, entry.output)
            )
    keys = np.array(list(map(_key, event["solutions"], event["values"])))
    if found := repeated_part(keys, list(map(np.array, told.values()))):
        raise InputError(
            f"{found} of these {len(keys)} runs are in the study already. Leave them out, or if "
            "they are really new say so (--again)."
        )


def _key(solution: Any, output: float) -> float:
    return float(np.arcsinh(float(f"{output:.{DIGITS}g}")) + np.pi * solution)


def earlier_runs(given: Any, accounts: Accounts, again: bool, options: dict[str, Any]) -> Earlier:
    """`options` are a file's `decimal`, `sheet` and `encoding`."""
    if not accounts.terms.follows:
        raise InputError(
            "Earlier runs need the posterior design. Give the problem design='posterior', and run "
            "`osar study accept`."
        )
    columns = output_columns(accounts)
    table = table_of(given, next(iter(columns)), options)
    reading = RunTable(table, accounts, options["decimal"])
    solutions, outputs = reading.solutions(), reading.outputs(columns)
    event = {
        "kind": "earlier",
        "solutions": solutions,
        "dimension": accounts.problem.space.dimension,
        "points": reading.points(),
        "seeds": reading.seeds(),
        "values": next(iter(outputs.values())).tolist(),
    }
    if accounts.problem.judged_outputs:
        event["named"] = {
            n: [None if np.isnan(v) else v for v in x.tolist()] for n, x in outputs.items()
        }
    _refuse_repeats(reading, event, accounts, again)
    if unused := reading.unused():
        names = accounts.problem.space.parameter_names
        hint = f" The columns of θ are {names!r:.200}." * (None in event["points"])
        reading.notes.append(f"did not use the column(s) {unused!r:.200}.{hint}")
    return Earlier(event, [f"{table.path}: {note}" for note in reading.notes])
