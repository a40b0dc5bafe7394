"""What a report's answer rests on, for whoever signs it off."""

from collections.abc import Iterator

from ...core.source import Source
from ...families import Records
from ...families.choice import spelt
from ..record.accounts import Accounts
from . import wording
from .facts import Facts


def assumptions_of(report: Facts, accounts: Accounts) -> Iterator[str]:
    sources = accounts.problem.sources
    yield "The simulator is a fair model of the real system. No figure here counts its errors."
    for source in sources:
        yield _model_of(source, report)
        yield from source.notes
    if len(sources) > 1:
        yield "The inputs are independent of each other."
    if sources:
        yield "The future is like the time when the inputs were observed."
    if report.earlier_runs:
        yield f"The earlier runs are of the same model: {wording.earlier_runs(report)}."
    for event, _, holds in accounts.history:
        if holds:
            yield from event.get("notes", ())
    if report.targets:
        yield "Targets hold for mean outputs, not for every single run."


def _model_of(source: Source, report: Facts) -> str:
    count = report.observations[source.name]
    basis = f"fitted to {count:,} observations" if count else "from its bounds and prior alone"
    how = f"follows {spelt(source.family)}, {basis}"
    if isinstance(source.family, Records):
        how = f"is drawn from {count:,} whole rows of {', '.join(source.family.columns)}"
    closed = "; no more can be had" if source.name in report.closed else ""
    return f"The input {source.name} {how}{closed}."
