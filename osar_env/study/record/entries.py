"""Each run that a study ever asked for, and what became of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...belief.joint.runs import ASKED, AT_KNOWN_THETA, AT_UNKNOWN_THETA
from ...core.problem import Problem
from ...loading.fingerprint import solution_keys
from .history import History
from .journal import Event
from .terms import Terms

Point = tuple[float, ...]


class LoneOutput(NamedTuple):
    name: str
    value: float
    usual: float


@dataclass(slots=True)
class Entry:
    number: int
    ask: Event
    terms: Terms
    """Those that it was asked under."""
    label: str
    asked_theta: Point
    block: int | None
    solution: int | None = None
    """Like `theta` and `column`, in the current terms. None if the run no longer counts."""
    theta: Point = ()
    column: int = 0
    output: float | None = None
    named: dict[str, float] = field(default_factory=dict)
    """All its outputs, if they have names. `output` is then today's objective."""
    drawn: dict[str, list[float]] = field(default_factory=dict)
    reported: dict[str, float] = field(default_factory=dict)
    """Like `drawn`: see `ToldDraws`."""
    lacks: str | None = None
    """An output that today's question needs, and that it does not have."""
    failure: str | None = None
    when: int = -1
    """The place among the events of its output, or else of its failure."""
    unchecked: bool = False
    """Whether its output was told, and not made by the study or confirmed."""
    held_out: LoneOutput | None = None
    is_carried: bool = False
    """Whether it was made before a family changed, so that its θ is unknown in today's terms."""
    dropped: bool = False
    discarded: bool = False
    told_seed: str | None = None
    """An earlier run's."""

    @property
    def is_earlier(self) -> bool:
        """Whether it was given and not asked for. It is then free, and its θ may be NaN."""
        return bool(self.ask["kind"] == "earlier")

    @property
    def origin(self) -> int:
        if not (self.is_earlier or self.is_carried):
            return ASKED
        return AT_UNKNOWN_THETA if np.isnan(self.theta).any() else AT_KNOWN_THETA

    @property
    def counts(self) -> bool:
        return self.solution is not None and self.held_out is None

    @property
    def is_own(self) -> bool:
        """Whether the study asked for it, under today's families."""
        return self.origin == ASKED

    @property
    def paid(self) -> bool:
        """Whether it has a result."""
        return self.when >= 0

    @property
    def awaited(self) -> bool:
        """A run that failed is tried again until it is dropped."""
        return self.solution is not None and self.output is None and not self.dropped

    def output_named(self, name: str) -> float | None:
        """A spreadsheet's column may have lost its capitals."""
        return self.named.get(name, self.named.get(name.casefold()))

    def seed(self, study_seed: int) -> int:
        shared = self.block is not None and self.terms.shares_seeds
        return _seed(study_seed, self.block if shared else self.number)


@lru_cache(maxsize=4096)
def _seed(study_seed: int, number: int) -> int:
    """Small enough for an outside simulator."""
    state = np.random.SeedSequence([study_seed, 1, number]).generate_state(1)[0]
    return int(state % (2**31 - 2) + 1)


def entropy_of(study_seed: int) -> int:
    return int(np.random.default_rng([study_seed, 2]).integers(2**63))


class _Translation:
    """From earlier terms to the current ones."""

    def __init__(self, terms: Terms, current: Terms, problem: Problem) -> None:
        indices = {key: i for i, key in enumerate(solution_keys(problem, terms.version))}
        self._solutions = [indices.get(key) for key in terms.definition["solutions"]]
        self._places, self._current = terms.places_of(problem, current), current
        self._columns = {tuple(point): b for b, point in enumerate(current.fields["points"])}
        self._space, self._known = problem.space, dict[Point, Any]()
        self._may_carry = current.follows and set(terms.sources) == set(current.sources)

    def place(self, entry: Entry, solution: int, moving: bool) -> None:
        if self._places is None:
            if self._may_carry:
                entry.solution, entry.is_carried = self._solutions[solution], True
                entry.theta = (np.nan,) * self._space.dimension
            return
        theta = tuple(entry.asked_theta[p] for p in self._places)
        column = 0 if self._current.follows else None if moving else self._columns.get(theta)
        if column is None:
            column = self._spare_column(theta)
        if column is not None:
            entry.solution, entry.theta, entry.column = self._solutions[solution], theta, column

    def _spare_column(self, theta: Point) -> int | None:
        """The moving point's takes any θ of a continuous support."""
        if theta not in self._known:
            space = self._space
            inside = space.continuous and np.all((space.lower <= theta) & (theta <= space.upper))
            self._known[theta] = len(self._current.points) if inside else self._columns.get(theta)
        return self._known[theta]  # type: ignore[no-any-return]


def _asked(
    event: Event, terms: Terms, first: int, blocks: list[Point]
) -> Iterator[tuple[Entry, int, bool]]:
    """Each run, its solution under those terms, and whether it lies at the moving point."""
    labels, points = terms.labels, list(map(tuple, terms.fields["points"]))
    points.append(tuple(event.get("moving_point", ())))
    for n, cell in enumerate(event["cells"]):
        solution, column = divmod(cell, terms.columns)
        block = event["blocks"][n] if terms.follows else None
        theta = points[column] if block is None else blocks[block]
        entry = Entry(first + n, event, terms, labels[solution], theta, block)
        yield entry, solution, block is None and column == len(points) - 1


def _earlier(event: Event, terms: Terms, first: int) -> Iterator[tuple[Entry, int, bool]]:
    """Likewise. Those with one θ and one seed form a block, whose number is negative."""
    labels, blocks = terms.labels, dict[Any, int]()
    unknown = [np.nan] * event["dimension"]
    for n, (solution, point, seed) in enumerate(
        zip(event["solutions"], event["points"], event["seeds"], strict=True)
    ):
        key = n if seed is None or not terms.shares_seeds else (str(point), seed)
        block = blocks.setdefault(key, -1 - first - n)
        entry = Entry(first + n, event, terms, labels[solution], tuple(point or unknown), block)
        entry.told_seed = seed
        yield entry, solution, False


def entries_of(history: History, problem: Problem) -> tuple[list[Entry], int]:
    """By run number; and how many blocks have been opened. Numbers are never used again."""
    entries, blocks, translations = list[Entry](), list[Point](), dict[Terms, _Translation]()
    for when, (event, _, holds) in enumerate(history):
        first, is_earlier = len(entries), event["kind"] == "earlier"
        if is_earlier or event["kind"] == "ask":
            terms = history.terms_of(event)
            if terms not in translations:
                translations[terms] = _Translation(terms, history.terms, problem)
            blocks += map(tuple, event.get("block_points", ()))
            runs = (
                _earlier(event, terms, first) if is_earlier else _asked(event, terms, first, blocks)
            )
            for entry, solution, moving in runs:
                if not is_earlier or (holds and history.terms.follows):
                    translations[terms].place(entry, solution, moving)
                entry.dropped = not holds
                entries.append(entry)
        if is_earlier:
            _apply(event | {"kind": "outputs", "runs": range(first, len(entries))}, when, entries)
        elif holds:
            _apply(event, when, entries)
    for entry in entries:
        if entry.is_carried and entry.output is None:  # It can no longer be made.
            entry.solution = None
    for entry in entries if problem.objective is not None else ():
        if entry.output is not None:
            entry.lacks = next(
                (n for n in problem.judged_outputs if entry.output_named(n) is None), None
            )
            if entry.lacks is None:
                entry.output = entry.output_named(problem.judged_outputs[0])
            else:
                entry.solution = None
    return entries, len(blocks)


def _row(columns: dict[str, list[Any]], n: int) -> dict[str, Any]:
    return {name: column[n] for name, column in columns.items() if column[n] is not None}


def _apply(event: Event, when: int, entries: list[Entry]) -> None:
    match event["kind"]:
        case "outputs":
            for n, (run, value) in enumerate(zip(event["runs"], event["values"], strict=True)):
                entry = entries[run]
                entry.named = _row(event.get("named", {}), n)
                entry.drawn = _row(event.get("drawn", {}), n)
                entry.reported = _row(event.get("reported", {}), n)
                entry.output, entry.failure, entry.when = value, None, when
                entry.unchecked = not event.get("made")
        case "failures":
            for run, error in zip(event["runs"], event["errors"], strict=True):
                if (entry := entries[run]).output is None:
                    entry.failure, entry.when = error, when
        case "correct":
            if (entry := entries[event["run"]]).output is not None:
                entry.output, entry.unchecked = event["value"], False
                entry.named |= event.get("named", {})
        case "drop":
            for run in event["runs"]:
                entries[run].dropped = True
        case "discard":
            for entry in entries:
                entry.solution, entry.discarded = None, True
