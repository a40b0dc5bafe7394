"""All of one source's observations: as they were given, as corrected, and as they are used."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.source import Source
from ...errors import InputError, require_count
from ...families import Categorical, Records
from ...families.labels import label_columns
from ...families.outliers import lone_values
from ...families.sample import Sample
from .history import History
from .journal import Event

IN_HAND = 0
"""In place of the number of the change that told a batch."""
CORRECTION = "correct observation"


class Suspect(NamedTuple):
    """A lone value, whose observation is held out."""

    number: int
    """Of the observation, from 1."""
    column: int
    value: float
    usual: float


def observations_event(source: Source, index: int, sample: Sample, from_pool: bool) -> Event:
    """Labels are kept as text, so that a later family can read them."""
    values: Any = source.model.shown(sample.values).tolist()
    event = {"kind": "observations", "source": index, "values": values, "from_pool": from_pool}
    if isinstance(source.family, Records):
        event |= {"columns": list(source.family.columns), "values": list(map(list, values))}
    return event | ({"failed": sample.failed.tolist()} if sample.censored else {})


class SourceRecord:
    def __init__(self, source: Source, history: History) -> None:
        self._source = source
        self.batches = {IN_HAND: source.in_hand}
        """By the change that told each, with their corrections."""
        self._checked: set[tuple[int, int]] = set()
        """The batch and the place of each observation that the user confirmed or corrected."""
        for event, change, holds in history:
            is_ours = "source" in event and (
                history.terms_of(event).sources[event["source"]] == source.name
            )
            if holds and is_ours and event["kind"] == "observations":
                self.batches[change] = self._sample_in(event)
            elif holds and is_ours and event["kind"] == CORRECTION:
                self._correct(event)
        self.suspects = [x for x in self._lone() if self.place_of(x.number) not in self._checked]
        self.held_out = {self.place_of(suspect.number) for suspect in self.suspects}
        self.used = {change: self._without_suspects(change) for change in self.batches}

    def _sample_in(self, event: Event) -> Sample:
        values = event["values"]
        if "columns" in event:  # By name, since the family's columns may have changed.
            values = dict(zip(event["columns"], zip(*values, strict=True), strict=True))
        return self._source.model.sample_of(values, event.get("failed"), "told observation")

    def _correct(self, event: Event) -> None:
        """It lapses if the batch is undone, or if the file in hand has another value there now."""
        model, place = self._source.model, event["place"]
        batch = self.batches.get(event["batch"])
        if batch is None or place >= batch.size:
            return
        if model.written(batch.values[place]) == event["was"]:
            values = batch.values.copy()
            values[place] = model.checked([event["value"]])[0]
            self.batches[event["batch"]] = Sample(values, batch.failed)
            self._checked.add((event["batch"], place))

    def _lone(self) -> Iterator[Suspect]:
        family, values = self._source.family, Sample.joined(self.batches.values()).values
        if isinstance(family, Categorical) or not len(values):
            return
        width = values[0].size
        # The columns of rows have their own scales, but the counts of a cycle share one.
        series = values.T if isinstance(family, Records) else values.reshape(1, -1)
        for column, cells in enumerate(series):
            for at in [] if label_columns(cells) else lone_values(cells):
                row, own = (at, column) if isinstance(family, Records) else divmod(at, width)
                yield Suspect(row + 1, own, float(cells[at]), float(np.median(cells)))

    def place_of(self, number: int) -> tuple[int, int]:
        """An observation's batch, and its place in it."""
        place = require_count("An observation's number", number) - 1
        for change, batch in self.batches.items():
            if place < batch.size:
                return change, place
            place -= batch.size
        raise InputError(
            f"There is no observation {number} of {self._source.name!r}: it has "
            f"{number - 1 - place}, numbered from 1."
        )

    def _without_suspects(self, change: int) -> Sample:
        batch = self.batches[change]
        if places := [place for own, place in self.held_out if own == change]:
            return Sample._make(np.delete(part, places, axis=0) for part in batch)
        return batch
