"""Assumptions that a study's own data reject. While one stands, it states no confidence."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...core.doubts import ORDER, Doubt, doubts_about
from ...families import Arrivals, Categorical
from ...families.labels import label_columns
from ...families.link import in_order, link_of, normal_scores
from ...families.order import PATTERN, is_sorted
from ...families.together import Series, ties_of
from ..record.accounts import Accounts
from ..record.entries import Entry, Point

SEEDS, NEW_RUNS, INDEPENDENCE = "simulator:seeds", "simulator:earlier-runs", "sources:independent"
IGNORED_SEEDS = (
    "Runs with different seeds give equal outputs, so their noise is unknown. Draw from the `rng`, "
    "inputs or seed that each run is given, and then `accept --discard-runs`. If the model has no "
    "randomness, give the problem variance=0."
)
_MOST_COMPARED = 5000
_FALSE_TIE = {False: 0.005, True: 0.0005}
"""By strictness. Less than `osar fit` allows, since a study looks again after every batch."""


def accepted(accounts: Accounts) -> dict[str, str]:
    """By its name, each assumption that the user has accepted, and what spoke against it.

    A change of sources or families asks the questions anew.
    """
    history = accounts.history
    return {
        event["assumption"]: event["text"]
        for event, _, holds in history
        if holds and event["kind"] == "assume"
        if history.terms_of(event).has_parameters_of(accounts.terms)
    }


def doubts(accounts: Accounts, strictly: bool) -> list[Doubt]:
    """Those that are not accepted. With `strictly`, only those that withhold the confidence."""
    found = [*_about_runs(accounts), *_about_sources(accounts, strictly)]
    found += _shared_rows(accounts, _FALSE_TIE[strictly])
    settled = accepted(accounts)
    return [doubt for doubt in found if doubt.assumption not in settled]


def in_words(objection: Doubt) -> str:
    return (
        f"{objection.text} Until then no confidence is stated. If you know better, accept the "
        f"assumption: `osar study assume FILE {objection.assumption!r}`."
    )


def _about_runs(accounts: Accounts) -> Iterator[Doubt]:
    counted = accounts.counted()
    is_random = accounts.problem.variance != 0
    if is_random and (is_unseeded(accounts) or _has_equal_replications(counted)):
        yield Doubt(SEEDS, IGNORED_SEEDS)
    if any(entry.is_carried for entry in counted) and not accounts.made():
        yield Doubt(
            NEW_RUNS,
            "All runs drew from a family that has been changed since. Ask for new ones; if the "
            "budget is spent, raise it and run `osar study accept`.",
        )


def _about_sources(accounts: Accounts, strictly: bool) -> Iterator[Doubt]:
    for n, source in enumerate(accounts.problem.sources):
        found = doubts_about(source.model, accounts.batches(n), strictly)
        # A log's clock can show a pattern that its gaps alone do not.
        patterns = [note for note in source.notes + accounts.notes_of(n) if PATTERN in note]
        if patterns and not isinstance(source.family, Arrivals):
            found = [Doubt(f"{source.name}:{ORDER}", f"Source {source.name!r}: {patterns[0]}")]
        yield from found


def is_unseeded(accounts: Accounts) -> bool:
    """Whether runs that still count came from a simulator that repeats itself."""
    marked = (
        event["unseeded"] for event, _, holds in accounts.history if holds and "unseeded" in event
    )
    return any(accounts.entries[run].solution is not None for run in marked)


def _has_equal_replications(counted: list[Entry]) -> bool:
    """Runs of one solution at one θ, with other seeds, that always give the same output."""
    groups: dict[tuple[int | None, Point], list[Entry]] = {}
    for entry in counted:
        if entry.output is not None:
            groups.setdefault((entry.solution, entry.theta), []).append(entry)
    repeated = [group for group in groups.values() if len(group) > 1]
    constant = all(len({(e.output, *e.named.values()) for e in group}) == 1 for group in repeated)
    return constant and len({group[0].output for group in repeated}) >= 3


def _comparable(accounts: Accounts, n: int) -> Series | None:
    """Two linked series seem to go together by chance, so only what is new in each is compared."""
    source, sample = accounts.problem.sources[n], in_order(accounts.batches(n))
    if sample.values.ndim > 1:
        return None
    if isinstance(source.family, Categorical) or label_columns(sample.values):
        return Series(source.name, sample.values, is_label=True)
    if link := link_of(sample.values, sample.follows).likeliest:
        scores = normal_scores(sample.values)
        return Series(source.name, scores - link * sample.follows * np.roll(scores, 1))
    return Series(source.name, sample.values)


def _shared_rows(accounts: Accounts, chance: float) -> Iterator[Doubt]:
    """Sources whose n-th observations go together must have come from the same rows."""
    size = len(accounts.problem.sources)
    columns = [x for n in range(size) if size > 1 and (x := _comparable(accounts, n))]
    # Two columns that were each sorted rise together, wherever they came from.
    shuffled = {column.name for column in columns if not is_sorted(column.values)}
    pairs = [(a, b) for a, b in combinations(columns, 2) if shuffled & {a.name, b.name}]
    for tie in ties_of(pairs, _MOST_COMPARED, chance)[:1]:
        if tie.is_plain:
            yield Doubt(
                INDEPENDENCE,
                f"The sources {tie}, row by row, but the study draws them apart. Make them one "
                f"source, with the family Records([{tie.first!r}, {tie.second!r}]).",
            )
