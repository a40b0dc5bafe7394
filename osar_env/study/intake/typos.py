"""Questions about the values that are held out, and the corrections that answer them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import InputError, require_known
from ...families import Empirical, Records
from ..record.accounts import Accounts
from ..record.journal import Event
from ..record.observed import CORRECTION, SourceRecord

_HOW = "with the right value, or with the same one to confirm it."


def questions(accounts: Accounts) -> Iterator[str]:
    for source, record in zip(accounts.problem.sources, accounts.records, strict=True):
        for number, column, value, usual in record.suspects:
            family = source.family
            part = f"the {family.columns[column]!r} of " if isinstance(family, Records) else ""
            yield (
                f"Is {part}observation {number} of {source.name!r} really {value:.10g}? Most are "
                f"near {usual:.4g}, so it is held out. Run `osar study correct FILE --source "
                f"{source.name!r} {number} VALUE` {_HOW}"
            )
    for entry in accounts.entries:
        if lone := entry.held_out:
            value_given = repr(f"{lone.name}=VALUE") if lone.name else "VALUE"
            yield (
                f"Is the {lone.name or 'output'} of run {entry.number} really {lone.value:.10g}? "
                f"Most are near {lone.usual:.4g}, so the run is held out. Run `osar study correct "
                f"FILE {entry.number} {value_given}` {_HOW}"
            )


def new_questions(before: Accounts, after: Accounts) -> list[str]:
    known = set(questions(before))
    return [question for question in questions(after) if question not in known]


def correction(accounts: Accounts, n: int, number: int, value: Any) -> Event:
    """Of an observation of source n."""
    model, record = accounts.problem.sources[n].model, accounts.records[n]
    change, place = record.place_of(number)
    values = record.batches[change].values
    was = model.written(values[place])
    (new,) = model.checked([_whole(was, value, record, number)], "corrected observation")
    if isinstance(model.family, Empirical):
        model.family.require_one_kind(np.concatenate([values, [new]]))
    event = {"kind": CORRECTION, "source": n, "number": number, "batch": change, "place": place}
    return event | {"was": was, "value": model.written(new)}


def _whole(was: Any, value: Any, record: SourceRecord, number: int) -> Any:
    """The corrected observation. One number stands for the part of a row that is held out."""
    if isinstance(was, dict) and isinstance(value, Mapping):
        for column in value:
            require_known("column", column, was)
        return was | dict(value)
    if not isinstance(was, dict | list) or np.ndim(value):
        return value
    columns = [suspect.column for suspect in record.suspects if suspect.number == number]
    if len(columns) != 1:
        how = "COLUMN=VALUE" if isinstance(was, dict) else "all of its counts"
        raise InputError(f"Observation {number} is {was!r:.200}. To correct it, give {how}.")
    whole = was.copy()
    whole[list(was)[columns[0]] if isinstance(was, dict) else columns[0]] = value
    return whole
