"""From a table of runs that the study did not ask for, to an event. See docs/studies.md."""

from typing import Any, NamedTuple

import numpy as np

from ...data.options import Options
from ...errors import InputError
from ..record.accounts import Accounts
from ..record.entries import Entry
from ..record.journal import Event
from .repeats import paired_with_copy, repeated_part
from .run_table import DIGITS, RunTable


class Earlier(NamedTuple):
    event: Event
    warnings: list[str]


def earlier_runs(given: Any, accounts: Accounts, again: bool, options: Options) -> Earlier:
    if not accounts.terms.follows:
        raise InputError(
            "Earlier runs need the posterior design. Give the problem design='posterior', and run "
            "`osar study accept`."
        )
    table = RunTable(given, accounts, options)
    outputs = table.outputs()
    event = {
        "kind": "earlier",
        "solutions": table.solutions(),
        "dimension": accounts.problem.space.dimension,
        "points": table.points(),
        "seeds": table.seeds(),
        "values": next(iter(outputs.values())).tolist(),
    }
    if accounts.problem.judged_outputs:
        event["named"] = {
            n: [None if np.isnan(v) else v for v in x.tolist()] for n, x in outputs.items()
        }
    runs = list(map(_identity, event["solutions"], event["points"], event["seeds"]))
    table.ask_about_steps(runs)
    _refuse_repeated_rows(table, runs)
    if not again:
        _refuse_known_runs(table, event, runs, accounts)
    if unused := table.unused():
        names = accounts.problem.space.parameter_names
        hint = f" The columns of θ are {names!r:.200}." if None in event["points"] else ""
        table.notes.remark(f"did not use the column(s) {unused!r:.200}.{hint}")
    warnings = [f"{table.notes.path}: {remark}" for remark in table.notes.remarks]
    return Earlier(event | {"notes": table.notes.lines()}, warnings)


class _Identity(NamedTuple):
    """Two runs that agree in all three, and have a seed, are the same run."""

    solution: int | None
    theta: tuple[float, ...]
    seed: str | None


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _identity(solution: int | None, theta: Any, seed: str | None) -> _Identity:
    is_known = theta is not None and not np.isnan(theta).any()
    return _Identity(solution, tuple(map(_rounded, theta)) if is_known else (), seed)


def _key(solution: Any, output: Any) -> float:
    """One number that only equal runs of one solution share."""
    return float(np.arcsinh(_rounded(output)) + np.pi * solution)


def _refuse_repeated_rows(table: RunTable, runs: list[_Identity]) -> None:
    first_rows: dict[_Identity, int] = {}
    for (number, _), run in zip(table.rows, runs, strict=True):
        if run.seed is not None and first_rows.setdefault(run, number) != number:
            raise table.error(
                number,
                f"it has the solution, θ and seed of row {first_rows[run]}, so it is the same run. "
                "Leave it out, or leave the seeds out",
            )


def _refuse_known_runs(
    table: RunTable, event: Event, runs: list[_Identity], accounts: Accounts
) -> None:
    """A run is known by its seed, or else by its place among others that are told again."""
    known = [e for e in accounts.entries if e.output is not None and e.solution is not None]
    by_seed = {
        _identity(
            e.solution, e.theta, e.told_seed if e.is_earlier else str(e.seed(accounts.seed))
        ): e
        for e in known
    }
    twins = {n: by_seed[run] for n, run in enumerate(runs) if run.seed and run in by_seed}
    batches: dict[int, list[Entry]] = {0: []}  # The study's own runs, and then each table's.
    for entry in known:
        batches.setdefault(id(entry.ask) if entry.is_earlier else 0, []).append(entry)
    keys = np.array(list(map(_key, event["solutions"], event["values"])))
    known_keys = [np.array([_key(e.solution, e.output) for e in own]) for own in batches.values()]
    for entries, own_keys in zip(batches.values(), known_keys, strict=True):
        if not twins:
            twins = {new: entries[old] for new, old in paired_with_copy(keys, own_keys).T.tolist()}
    for n, entry in twins.items():
        _refuse_changed_cell(table, event, n, entry)
    if found := repeated_part(keys, known_keys) or (twins and f"At least {len(twins)}"):
        raise InputError(
            f"{found} of these {len(keys)} runs are in the study already. Leave them out, or if "
            "they are really new say so (--again). To replace a table, first take it back with "
            "`osar study history` and `osar study undo`."
        )


def _refuse_changed_cell(table: RunTable, event: Event, n: int, twin: Entry) -> None:
    """`twin` is the study's copy of the table's n-th run."""
    if twin.solution != event["solutions"][n]:
        raise table.error(
            table.rows[n][0],
            f"the study has this table already, but with the solution {twin.label:.60} in this "
            "row. To correct it, take that table back with `osar study history` and `osar study "
            "undo`, and tell this one",
        )
    for name, values in event.get("named", {"": event["values"]}).items():
        new, old = values[n], twin.output_named(name) if name else twin.output
        if None not in (new, old) and _rounded(new) != _rounded(old or 0.0):
            value = repr(f"{name}={new:.{DIGITS}g}") if name else f"{new:.{DIGITS}g}"
            raise table.error(
                table.rows[n][0],
                f"this is the study's run {twin.number}, whose {name or 'output'} is "
                f"{old:.{DIGITS}g} there and {new:.{DIGITS}g} here. To correct it, run `osar study "
                f"correct FILE {twin.number} {value}`. If these runs are really new, say so "
                "(--again)",
            )
