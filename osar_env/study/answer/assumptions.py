"""What a report's answer rests on, for whoever signs it off."""

import re
from collections.abc import Iterator

from ...core.source import Source
from ...families import Arrivals, Categorical, Empirical, Records
from ...families.labels import label_columns
from ...families.link import Ordered, clearest_link, in_order, worth_of_one
from ..intake.objections import accepted
from ..record.accounts import Accounts
from . import wording
from .facts import Facts


def assumptions_of(report: Facts, accounts: Accounts) -> Iterator[str]:
    sources = accounts.problem.sources
    for name, text in accepted(accounts).items():
        yield f"The analyst has accepted the assumption {name}, although the data say this. {text}"
    yield "The simulator is a fair model of the real system. No figure here counts its errors."
    for n, source in enumerate(sources):
        sample, notes = in_order(accounts.batches(n)), source.notes + accounts.notes_of(n)
        parts = [_model_of(source, sample), _order_of(source, sample)]
        if held_out := len(accounts.records[n].held_out):
            parts.append(f"Held out as possible typos: {held_out}.")
        if source.name in report.closed:
            parts.append("No more can be had.")
        if sample.size and not notes:
            parts.append("They were given by a program, so no file or dates are known.")
        yield " ".join(filter(None, parts))
        yield from notes
    if len(sources) > 1:
        yield "The inputs are independent of each other."
    if sources:
        yield "The future is like the time when the inputs were observed."
    if report.earlier_runs:
        yield f"The earlier runs are of the same model: {wording.earlier_runs(report)}."
    for event, _, holds in accounts.history:
        if holds and event["kind"] == "earlier":
            yield from event.get("notes", ())
    if report.targets:
        yield "Targets hold for mean outputs, not for every single run."


def _model_of(source: Source, sample: Ordered) -> str:
    family, subject, count = source.family, f"The input {source.name}", f"{sample.size:,}"
    if isinstance(family, Records):
        return f"{subject} is drawn from {count} whole rows of {', '.join(family.columns)}."
    if isinstance(family, Empirical):
        tail = "" if label_columns(sample.values) else ", and now and then beyond them"
        return f"{subject} is drawn like its {count} observations{tail}. No shape is assumed."
    if isinstance(family, Arrivals):
        return f"{subject} has a rate for each of {family.periods} periods, from {count} cycles."
    basis = f"fitted to {count} observations" if sample.size else "from its bounds and prior alone"
    if isinstance(family, Categorical):
        return f"{subject} has a chance for each of its {len(family.domain)} values, {basis}."
    name = " ".join(re.findall("[A-Z][^A-Z]*", type(family).__name__)) or type(family).__name__
    return f"{subject} follows the {name} distribution, {basis}."


def _order_of(source: Source, sample: Ordered) -> str:
    family = source.family
    if not sample.size:
        return ""
    if not isinstance(family, Empirical):
        return "They are taken as independent."
    if not sample.follows.any():
        return "Their order is not known, so they are taken as independent."
    column, link = clearest_link(sample)
    if not link.chance:
        return "They are taken as independent, and their order does not speak against that."
    if not link.likeliest:
        return "They are probably independent. Some runs allow that each goes with the one before."
    part = f" in {family.columns[column]}" if isinstance(family, Records) else ""
    if link.correlation < 0:
        return (
            f"They are not independent: a high value{part} tends to follow a low one (correlation "
            f"{link.correlation:.2f}). The runs draw them so too."
        )
    return (
        f"They are not independent: each{part} tends to be like the one before (correlation "
        f"{link.correlation:.2f}). The runs draw them so too, and they count as about "
        f"{sample.size * worth_of_one(link.correlation):,.0f} independent ones."
    )
