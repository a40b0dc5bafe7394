"""What a study's events add up to, in its current terms: what counts, and what is awaited."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...belief.inputs.bootstrap import Bootstrap
from ...belief.inputs.raw import raw_posterior
from ...core.problem import Problem
from ...core.source import Source
from ...env.ledger import Tables
from ...errors import DataWarning, InputError, require_count
from ...families.link import Ordered, in_order
from ...families.provenance import with_notes
from ...families.sample import Sample
from ...support.numeric import Floats, Ints
from .batch import Batch, Run
from .draws import StudyDraws
from .entries import Entry, entries_of
from .history import History
from .journal import Event, Record
from .lone_runs import hold_out
from .observed import IN_HAND, SourceRecord
from .value_counts import ValueCounts, tables_of


class Stage(NamedTuple):
    """What came in before one ask, or since the last."""

    batches: list[list[Sample]]
    """By source."""
    runs: list[Entry]
    reserved: float
    """In runs: what is awaited, and what was paid for and set aside."""
    sunk: float
    supply: Floats
    """(L,): how many more observations may be asked of each source."""
    awaited: Ints


class Accounts:
    def __init__(self, problem: Problem, record: Record, afresh: bool = False) -> None:
        """With `afresh`, observations that are still awaited are given up."""
        self._afresh = afresh
        self.history, self.seed = History(record), record["seed"]
        self.terms, self._given = self.history.terms, problem
        self.entries, self.blocks = entries_of(self.history, problem)
        hold_out(self.entries, problem.judged_outputs)
        self.records = [SourceRecord(source, self.history) for source in problem.sources]
        size = len(problem.sources)
        self.awaited = np.zeros(size, dtype=np.int64)
        self.closed = np.array([s.closed for s in problem.sources], bool)
        self.told: list[list[Sample]] = [[] for _ in range(size)]
        """Without what is held out."""
        self.replayed = [0] * size
        """How much of each pool has been used."""
        self.sunk = 0.0
        """In runs: what was paid for, and is set aside, held out or carried over."""
        self.stages = list(self._stages())

    def _stages(self) -> Iterator[Stage]:
        arrivals: dict[int, list[Entry]] = {}
        owed: dict[int, int] = {}
        for entry in self.entries:
            arrivals.setdefault(entry.when, []).append(entry)
            owed[id(entry.ask)] = owed.get(id(entry.ask), 0) + self._reserves(entry)
        batches, runs, unmade = self._no_batches(), list[Entry](), 0
        for when, (event, change, holds) in enumerate(self.history):
            if holds and event["kind"] == "ask":
                self.awaited *= not event.get("afresh")
                yield self._stage(batches, runs, unmade)
                batches, runs = self._no_batches(), []
            if holds:
                self._apply(event, change, batches)
            unmade += owed.get(id(event), 0)
            for entry in arrivals.get(when, ()):
                self.sunk += not (entry.is_earlier or (entry.counts and entry.is_own))
                if entry.counts:
                    runs.append(entry)
                    unmade -= 1
        self.awaited *= not self._afresh
        yield self._stage(batches, runs, unmade)

    @staticmethod
    def _reserves(entry: Entry) -> bool:
        return entry.counts and (entry.paid or not entry.dropped)

    def _no_batches(self) -> list[list[Sample]]:
        return [[] for _ in self.told]

    def _stage(self, batches: list[list[Sample]], runs: list[Entry], unmade: int) -> Stage:
        costs = [source.cost for source in self._given.space.sources]
        pools = [np.inf if s.pooled is None else s.pooled.size for s in self._given.sources]
        supply = np.where(self.closed, 0.0, np.subtract(pools, self.replayed) - self.awaited)
        runs.sort(key=lambda entry: entry.number)
        reserved = float(self.awaited @ costs) + unmade + self.sunk
        return Stage(batches, runs, reserved, self.sunk, supply.clip(0), self.awaited.copy())

    def _apply(self, event: Event, change: int, batches: list[list[Sample]]) -> None:
        terms, now = self.history.terms_of(event), self.terms.sources
        if event["kind"] == "ask":
            for name, count in zip(terms.sources, event["observations"], strict=True):
                if name in now and not self._given.sources[now.index(name)].closed:
                    self.awaited[now.index(name)] += count
        if event["kind"] not in ("observations", "close"):
            return
        if (name := terms.sources[event["source"]]) not in now:
            price = terms.definition[f"cost of {name}"] / terms.definition.get("run cost", 1)
            self.sunk += price * len(event.get("values", ()))
            return
        n = now.index(name)
        if event["kind"] == "close":
            self.closed[n], self.awaited[n] = True, 0
            return
        used, size = self.records[n].used[change], len(event["values"])
        self.sunk += (size - used.size) * self._given.space.sources[n].cost
        self.told[n].append(used)
        batches[n].append(used)
        self.awaited[n] = max(int(self.awaited[n]) - size, 0)
        self.replayed[n] += size * event["from_pool"]

    @cached_property
    def problem(self) -> Problem:
        """The one given, but with its data as they are used, and any outputs in per cent."""
        sources = [self._as_used(n, source) for n, source in enumerate(self._given.sources)]
        changes = self._percent_changes()
        if sources != list(self._given.sources):
            changes["sources"] = sources
        return replace(self._given, **changes) if changes else self._given

    def _as_used(self, n: int, source: Source) -> Source:
        """With its observations in hand corrected, and ready for any censored ones."""
        in_hand = self.records[n].used[IN_HAND]
        is_censored = any(batch.censored for batch in self.told[n])
        becomes_censored = is_censored and not source.model.may_be_censored
        if in_hand is source.in_hand and not becomes_censored:
            return source
        if becomes_censored and not self.terms.follows:
            raise InputError(
                "Censored observations need the posterior design. Give "
                "the problem design='posterior', and run `osar study accept`."
            )
        values = with_notes(source.model.shown(in_hand.values), source.notes)
        failed = in_hand.failed if is_censored or source.model.may_be_censored else None
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            if not in_hand.size:
                return replace(source, observations=in_hand)
            return replace(source, observations=values, failed=failed)

    def _percent_changes(self) -> dict[str, Any]:
        """The problem's fields that change if the runs show an output to be in per cent."""
        given = self._given
        if all(constraint.percent is None for constraint in given.written_constraints):
            return {}
        runs = [entry for entry in self.counted() if entry.output is not None]
        outputs = (np.array([e.output_named(n) for e in runs]) for n in given.judged_outputs[1:])
        scaled = given.constraints_in_scale_of(outputs) if runs else given.parsed_constraints
        changed = [c.output for c in scaled if c not in given.written_constraints]
        if not changed:
            return {}
        units = dict.fromkeys(changed, "%") | dict(given.units or {})
        return {"constraints": list(map(str, scaled)), "units": units}

    def batches(self, source: int) -> list[Sample]:
        """The observations of a source that are used, those in hand first."""
        return list(self.records[source].used.values())

    def notes_of(self, source: int) -> tuple[str, ...]:
        """On how the files were read whose observations were told."""
        changes = self.records[source].batches
        return tuple(
            note
            for event, change, _ in self.history
            if change in changes
            for note in event.get("notes", ())
        )

    def entry(self, run: Any) -> Entry:
        if require_count("A run's number", run, least=0) >= len(self.entries):
            raise InputError(f"Run {run} was never asked for.")
        return self.entries[int(run)]

    def counted(self) -> list[Entry]:
        """The runs that have an output or a failure, and are still valid."""
        return [entry for entry in self.entries if entry.paid and entry.counts]

    @cached_property
    def draws(self) -> StudyDraws:
        return StudyDraws(self.counted(), self._given.space)

    def made(self) -> list[Entry]:
        """Those of them that the study asked for."""
        return [entry for entry in self.counted() if entry.is_own]

    def output_names(self) -> list[str]:
        """The objective, the constrained outputs, and then all others that are known."""
        if not (judged := self._given.judged_outputs):
            return []
        declared = [*judged, *(self._given.units or {})]
        taken = {name.casefold() for name in declared}
        seen = dict.fromkeys(name for entry in self.entries for name in entry.named)
        return list(dict.fromkeys([*declared, *(name for name in seen if name not in taken)]))

    def spent(self) -> float:
        """In the problem's own unit."""
        told = [sum(batch.size for batch in batches) for batches in self.told]
        data = sum(n * source.cost for n, source in zip(told, self._given.sources, strict=True))
        return float(data + (len(self.made()) + self.sunk) * self._given.run_cost)

    def has_partial_data_only(self) -> bool:
        """Whether only observations are awaited, and each such source has given some since."""
        came = zip(self.awaited.tolist(), self.stages[-1].batches, strict=True)
        runs = any(entry.awaited and not entry.paid for entry in self.entries)
        return bool(self.awaited.any()) and not runs and all(new for owed, new in came if owed)

    def is_waiting(self) -> bool:
        """For anything but runs that have failed."""
        return bool(self.awaited.any()) or any(e.awaited and not e.paid for e in self.entries)

    def tables(self, entries: list[Entry]) -> list[Tables]:
        """What each of these runs draws from."""
        space = self._given.space
        links = [columns.stop - 1 for columns in space.columns]
        return tables_of(entries, self.seed, self.terms.sources, links, self._counts_of_first)

    def _counts_of_first(self, source: int, count: int) -> ValueCounts:
        model, sample = self._given.sources[source].model, in_order(self.batches(source))
        if not sample.size:
            raise InputError(
                f"The pending runs draw from observations of {model.name!r} that are gone. "
                "Restore those, or undo the ask."
            )
        first = Ordered.with_order(sample.part(0, count), sample.follows[:count])
        bootstrap = raw_posterior(model, first)
        assert isinstance(bootstrap, Bootstrap)
        return bootstrap.support.shown, bootstrap.support.counts

    def pending(self) -> Batch:
        names, awaited = self.terms.sources, [entry for entry in self.entries if entry.awaited]
        counts = zip(names, self.awaited.tolist(), strict=True)
        by_block = {entry.block: entry for entry in awaited}
        listed = {
            block: {names[n]: table.listed() for n, table in tables.items()}
            for block, tables in zip(by_block, self.tables([*by_block.values()]), strict=True)
        }
        return Batch(
            {name: count for name, count in counts if count},
            [
                Run(e.number, self._given.call(lambda own: own, e.solution or 0), np.array(e.theta))
                for e in awaited
            ],
            {entry.number: entry.seed(self.seed) for entry in awaited},
            {entry.number: dict(listed[entry.block]) for entry in awaited if listed[entry.block]},
            {entry.number: entry.failure for entry in awaited if entry.failure},
        )
