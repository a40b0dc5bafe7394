"""A study's events as the changes that a user made, and which of them are undone."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, require_count
from . import journal
from .journal import Event, Record
from .terms import Terms


class Change(NamedTuple):
    """What one command did."""

    number: int
    """From 1."""
    time: str
    """Empty if it was made before times were kept."""
    text: str
    undone: bool


class History:
    def __init__(self, record: Record) -> None:
        self.events: list[Event] = record["events"]
        self.owners: list[int] = []
        """Each event's change."""
        self.count = 0
        for event in self.events:
            self.count += "continues" not in event
            self.owners.append(event.get("continues", self.count))
        self.undone: set[int] = set()
        for event, owner in zip(reversed(self.events), reversed(self.owners), strict=True):
            if event["kind"] == "undo" and owner not in self.undone:
                self.undone.add(event["change"])
        self._terms, self.version = {0: Terms(record)}, 0
        """`version` is the change that made the current terms, or 0."""
        for event, owner, holds in self:
            if event["kind"] == "accept":
                self._terms[owner] = Terms(event["new"])
                self.version = owner if holds else self.version
        self.terms = self._terms[self.version]

    def __iter__(self) -> Iterator[tuple[Event, int, bool]]:
        """Each event, its change, and whether it holds."""
        for event, owner in zip(self.events, self.owners, strict=True):
            yield event, owner, owner not in self.undone

    def terms_of(self, event: Event) -> Terms:
        """Those that its indices refer to."""
        return self._terms[event.get("terms", 0)]

    def add(self, *events: Event, continues: int | None = None) -> int:
        """As one change, whose number it returns. Read the history anew afterwards."""
        for event in events:
            joined = {} if continues is None else {"continues": continues}
            self.events.append(event | ({"terms": self.version} if self.version else {}) | joined)
            if continues is None:
                continues = self.count = self.count + 1
        return continues or 0

    def changes(self) -> list[Change]:
        groups: dict[int, list[Event]] = {}
        for event, owner, _ in self:
            groups.setdefault(owner, []).append(event)
        return [
            Change(number, events[0].get("time", ""), self._text(events), number in self.undone)
            for number, events in groups.items()
        ]

    def _text(self, events: list[Event]) -> str:
        parts = [self._describe(e) for e in events if e["kind"] not in ("outputs", "failures")]
        for kind, what in (("outputs", "output(s)"), ("failures", "failure(s)")):
            if runs := [run for e in events if e["kind"] == kind for run in e["runs"]]:
                parts.append(f"saved {len(runs)} {what}, of {listed(runs)}")
        return "; ".join(parts)

    def _describe(self, event: Event) -> str:
        sources = self.terms_of(event).sources
        match event["kind"]:
            case "ask":
                wanted = zip(event["observations"], sources, strict=True)
                parts = [f"{count} of {name}" for count, name in wanted if count]
                return "asked for " + ", ".join([*parts, f"{len(event['cells'])} run(s)"])
            case "observations":
                return f"saved {len(event['values'])} observation(s) of {sources[event['source']]}"
            case "earlier":
                return f"saved {len(event['values'])} earlier run(s)"
            case "close":
                return f"closed {sources[event['source']]}"
            case "correct" if "named" in event:
                parts = [
                    f"{n} from {event['named_was'][n]!r} to {x!r}"
                    for n, x in event["named"].items()
                ]
                return f"corrected run {event['run']}: {', '.join(parts)}"
            case "correct":
                return f"corrected run {event['run']} from {event['was']!r} to {event['value']!r}"
            case "correct observation":
                what = f"observation {event['number']} of {sources[event['source']]}"
                if event["was"] == event["value"]:
                    return f"confirmed {what}"
                return f"corrected {what} from {event['was']!r} to {event['value']!r}"
            case "assume":
                return f"accepted the assumption {event['assumption']}"
            case "drop":
                return f"dropped {listed(event['runs'])}"
            case "accept":
                return f"accepted the changed {', '.join(event['changed'])}"
            case "discard":
                return "discarded all runs"
            case _:
                return f"undid change {event['change']}"


def listed(runs: list[int]) -> str:
    runs = sorted(runs)
    if len(runs) > 2 and runs[-1] - runs[0] == len(runs) - 1:
        return f"runs {runs[0]} to {runs[-1]}"
    names = ", ".join(map(str, runs[:6])) + (", ..." if len(runs) > 6 else "")
    return f"run{'s' * (len(runs) > 1)} {names}"


def changes_in(path: Path) -> list[Change]:
    """Like `undo_in`, it works whatever has become of the problem."""
    return History(journal.read(path)).changes()


def undo_in(path: Path, number: int | None) -> Change:
    with journal.editing(path) as record:
        history = History(record)
        if not history.count:
            raise InputError("There is nothing to undo.")
        number = history.count if number is None else require_count("A change's number", number)
        if number > history.count:
            raise InputError(f"There is no change {number}: the last is {history.count}.")
        if number in history.undone:
            undoing = (o for e, o, holds in history if holds and e.get("change") == number)
            raise InputError(
                f"Change {number} is undone. To restore it, undo change {next(undoing)}."
            )
        change = history.changes()[number - 1]
        history.add({"kind": "undo", "change": number})
    return change._replace(undone=True)
