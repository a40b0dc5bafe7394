"""What a source's observations say against the way in which its runs draw them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..families import Arrivals, Categorical, Empirical, Records
from ..families.arrivals import scatter
from ..families.choice import advice
from ..families.diagnostics import misfit, pile_up
from ..families.labels import label_columns
from ..families.link import Link, Ordered, clearest_link, in_order, link_of, normal_scores
from ..families.order import (
    FOR_A_WARNING,
    FOR_AN_OBJECTION,
    Evidence,
    drift,
    is_plain,
    longer_memory,
    rhythm,
)
from ..families.sample import Sample
from .source_model import SourceModel

FAMILY, ORDER, DRIFT = "family", "order", "drift"


class Doubt(NamedTuple):
    assumption: str
    """Its name, by which a user can accept it, such as "demand:drift"."""
    text: str


def doubts_about(model: SourceModel, batches: Sequence[Sample], strictly: bool) -> list[Doubt]:
    """With `strictly`, only those that are plain enough to withhold a study's confidence."""
    batches = [batch for batch in batches if batch.size]
    if not batches:
        return []
    needed = FOR_AN_OBJECTION if strictly else FOR_A_WARNING
    sample = in_order(batches)
    name = repr(model.name)
    found = [(FAMILY, name, text) for text in _misfits(model, sample, strictly)]
    if not sample.censored:
        # A rhythm explains any misfit, drift or link, whose advice would then mislead.
        if beat := _rhythm(model, batches, needed):
            found = [(ORDER, name, beat)]
        else:
            drifts = list(_drifts(model, batches, needed))
            found += drifts or [(ORDER, *doubt) for doubt in _undrawn_links(model, sample, needed)]
    return [
        Doubt(f"{model.name}:{kind}", f"Source {who}: {text}") for kind, who, text in found if text
    ]


def _misfits(model: SourceModel, sample: Sample, strictly: bool) -> Iterator[str | None]:
    family = model.family
    if isinstance(family, Arrivals):
        yield scatter(sample.values, 1e-4 if strictly else 1e-3)
    elif not isinstance(family, Categorical | Empirical):
        if reason := misfit(family, sample, margin=1.4 if strictly else 1.0):
            cure = advice(sample, False if family.whole_numbers else None)
            yield f"the data do not fit the {type(family).__name__} family: {reason}. {cure}"
        yield pile_up(family, sample, model.lower, model.upper, 8.0 if strictly else 2.0)


def _rhythm(model: SourceModel, batches: list[Sample], needed: Evidence) -> str | None:
    family = model.family
    if family.whole_numbers or isinstance(family, Arrivals | Categorical | Records):
        return None
    numbers = (batch.values.tobytes() for batch in batches if not label_columns(batch.values))
    return next(filter(None, (_rhythm_of(values, needed) for values in numbers)), None)


@lru_cache(maxsize=32)
def _rhythm_of(values: bytes, needed: Evidence) -> str | None:
    """A study asks again about all its batches whenever it is told one."""
    return rhythm(np.frombuffer(values), needed)


def _drifts(
    model: SourceModel, batches: list[Sample], needed: Evidence
) -> Iterator[tuple[str, str, str]]:
    parts = [model.series(batch) for batch in batches]
    for name in parts[0]:
        if text := drift([part[name] for part in parts], needed):
            yield DRIFT, name, text


def _undrawn_links(
    model: SourceModel, sample: Ordered, needed: Evidence
) -> Iterator[tuple[str, str | None]]:
    """Who is linked in a way that the draws are not, and how."""
    family, name = model.family, repr(model.name)
    if isinstance(family, Records):
        yield from _undrawn_in_rows(model.name, family, sample, needed)
    elif isinstance(family, Categorical) or label_columns(sample.levels):
        labels, counts = np.unique(sample.values, return_counts=True)
        if is_plain(
            link_of(1.0 * (sample.values == labels[counts.argmax()]), sample.follows), needed
        ):
            cure = "Make each run one row of the family Records, with its length."
            yield name, f"its labels come in runs, but are drawn independently. {cure}"
    elif isinstance(family, Empirical):
        yield name, longer_memory(sample.values, sample.follows, needed)
    elif is_plain(link := link_of(sample.levels, sample.follows), needed):
        cure = "Leave the family out of the source, and draw from it by name."
        if isinstance(family, Arrivals):
            cure = "If some days of the week are busier, make the cycle a week."
        yield name, f"{_in_words(link)}, but a family draws them independently. {cure}"


def _in_words(link: Link) -> str:
    return f"each value goes with the one before (correlation {link.correlation:+.2f})"


def _undrawn_in_rows(
    source: str, family: Records, sample: Ordered, needed: Evidence
) -> Iterator[tuple[str, str | None]]:
    """Rows follow the link of one column, and the others only as far as they go with that one."""
    at, _ = clearest_link(sample)
    leading = normal_scores(sample.values[:, at])
    for n, (column, values) in enumerate(zip(family.columns, sample.values.T, strict=True)):
        name = f"{source!r}, column {column!r}"
        if n == at and not label_columns(values):
            yield name, longer_memory(values, sample.follows, needed)
            continue
        scores = normal_scores(values)
        explained = 0.0 if n == at else leading * (scores @ leading) / (leading @ leading + 1e-9)
        if is_plain(link := link_of((scores - explained).round(9), sample.follows), needed):
            cure = "If it is unrelated to the others, make it a source of its own."
            yield name, f"{_in_words(link)}, which the draws of rows do not follow. {cure}"
