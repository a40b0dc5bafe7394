"""All of a study's observations and runs as CSV files. See docs/formats.md."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...support.files import escape_cell
from ..record.accounts import Accounts
from ..record.entries import Entry
from ..record.observed import IN_HAND
from ..record.terms import Terms
from .exchange import as_cell, key_cells, key_columns, output_columns, write_csv

FORMAT = "osar-export-3"


def export(folder: Path, study_id: str, accounts: Accounts) -> list[Path]:
    tables = {folder / "observations.csv": _observations, folder / "runs.csv": _runs}
    stamp = f"{FORMAT}/{study_id}"
    for path in tables:
        lines = path.read_bytes().splitlines() if path.exists() else []
        if lines and not _is_ours(lines, study_id):
            raise InputError(
                f"{path} exists and is not this study's export. Choose another folder."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for path, table in tables.items():
        header, *rows = table(accounts)
        write_csv(path, [[*map(escape_cell, header), "export"], *([*row, stamp] for row in rows)])
    return list(tables)


def _is_ours(lines: list[bytes], study_id: str) -> bool:
    stamp = rb",osar-export-\d+/" + study_id.encode()
    return lines[0].endswith(b",export") and (
        len(lines) == 1 or bool(re.search(stamp + b"$", lines[-1]))
    )


def _value(value: Any, columns: Any = None) -> Any:
    """A cycle of `Arrivals` is a list of counts, and a row of `Records` is given by column."""
    if columns:
        value = dict(zip(columns, value, strict=True))
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    return json.dumps(list(map(int, value))) if isinstance(value, list) else as_cell(value)


def _observations(accounts: Accounts) -> Iterator[list[Any]]:
    yield ["source", "value", "failed", "change", "status"]
    names = accounts.terms.sources
    for n in range(len(names)):
        yield from _batch(accounts, n, IN_HAND)
    for event, change, holds in accounts.history:
        if event["kind"] != "observations":
            continue
        name = accounts.history.terms_of(event).sources[event["source"]]
        if holds and name in names:
            yield from _batch(accounts, names.index(name), change)
            continue
        flags = event.get("failed", [True] * len(event["values"]))
        for value, flag in zip(event["values"], flags, strict=True):
            cell = _value(value, event.get("columns"))
            yield [escape_cell(name), cell, int(flag), change, "set aside" if holds else "undone"]


def _batch(accounts: Accounts, n: int, change: int) -> Iterator[list[Any]]:
    """One that counts, with its corrections."""
    source, record = accounts.problem.sources[n], accounts.records[n]
    values, failed = record.batches[change]
    shown = source.model.shown(values)
    usual = "in hand" if change == IN_HAND else "used"
    for place, (value, flag) in enumerate(zip(shown.tolist(), failed.tolist(), strict=True)):
        status = "held out" if (change, place) in record.held_out else usual
        cell = _value(value, shown.dtype.names)
        yield [escape_cell(source.name), cell, int(flag), change or "", status]


def _status(entry: Entry) -> str:
    if entry.solution is None:
        return "undone" if entry.is_earlier and entry.dropped else "set aside"
    if entry.held_out:
        return "held out"
    if not entry.is_own:
        return "earlier"
    if entry.paid:
        return "failed" if entry.failure else "used"
    return "dropped" if entry.dropped else "pending"


def _runs(accounts: Accounts) -> Iterator[list[Any]]:
    problem, keys = accounts.problem, key_columns(accounts.problem)
    names = {
        terms: _parameter_names(terms, accounts)
        for terms in {e.terms: None for e in accounts.entries}
    }
    columns = list(
        dict.fromkeys([*problem.space.parameter_names, *(n for own in names.values() for n in own)])
    )
    outputs = {column: name for column, name in output_columns(accounts).items() if name}
    reports = list(dict.fromkeys(name for entry in accounts.entries for name in entry.reported))
    own = "seed", "output", "status", "error"
    yield ["run", "solution", *keys, *columns, *own, *outputs, *reports]
    for entry in accounts.entries:
        solution = entry.label if entry.solution is None else problem.solutions[entry.solution]
        known = zip(names[entry.terms], entry.asked_theta, strict=False)
        theta = {name: value for name, value in known if not math.isnan(value)}
        yield [
            *(entry.number, as_cell(solution), *key_cells(solution, keys.values())),
            *(theta.get(name, "") for name in columns),
            escape_cell(entry.told_seed or "") if entry.is_earlier else entry.seed(accounts.seed),
            *(entry.output, _status(entry), escape_cell(entry.failure or "")),
            *map(entry.output_named, outputs.values()),
            *map(entry.reported.get, reports),
        ]


def _parameter_names(terms: Terms, accounts: Accounts) -> list[str]:
    if "parameters" in terms.fields:
        pairs = zip(terms.sources, terms.fields["parameters"], strict=True)
        return [f"{source} {name}" for source, names in pairs for name in names]
    # Version 1 did not keep them.
    places = terms.places_of(accounts.problem, accounts.terms)
    names = accounts.problem.space.parameter_names
    if places is None:
        return [f"former parameter {p + 1}" for p in range(terms.points.shape[1])]
    return [names[places.index(p)] for p in range(len(places))]
