"""What a study's runs told of their draws, as its file holds it. See docs/formats.md."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.outputs import report_names
from ...core.space import ParameterSpace
from ...env.centring import Centring
from ...env.draw_log import DrawLog
from ...env.ledger import Drawn, Runs
from .entries import Entry
from .journal import Event


class ToldDraws(NamedTuple):
    """Of one run."""

    drawn: dict[str, list[float]]
    """By the name of a source that it drew by name: the count, and θ as the draws show it."""
    reported: dict[str, float]
    """Its own report, by the outputs' names."""


def told_in(log: DrawLog, space: ParameterSpace, runs: list[int]) -> list[ToldDraws]:
    """For these places in the log."""
    points, counts = log.by_name()
    told = [ToldDraws({}, {}) for _ in runs]
    for own, run in zip(told, runs, strict=True):
        for source, columns in zip(space.sources, space.columns, strict=True):
            if (is_told := counts[run, columns] >= 0).any():
                # Rounded, so that a mean of whole numbers is short in the file.
                shown = [float(f"{x:.13g}") for x in points[run, columns][is_told]]
                own.drawn[source.name] = [int(counts[run, columns.start]), *shown]
        for name, values in log.reports.items():
            if not np.isnan(values[run]):
                own.reported[name] = float(values[run])
    log.finish()  # It refuses a report that is not whole.
    return told


def as_fields(told: list[ToldDraws]) -> Event:
    """Of an `outputs` event with these runs. Each holds a column for each name."""
    fields: Event = {}
    for field in ToldDraws._fields:
        rows: list[Mapping[str, Any]] = [getattr(own, field) for own in told]
        if names := dict.fromkeys(name for row in rows for name in row):
            fields[field] = {name: [row.get(name) for row in rows] for name in names}
    return fields


class StudyDraws:
    """What these runs drew. A report that is plainly off centre counts for nothing."""

    def __init__(self, entries: list[Entry], space: ParameterSpace) -> None:
        entries = [e for e in entries if e.is_own and (e.drawn or e.reported)]
        self._places = {entry.number: place for place, entry in enumerate(entries)}
        thetas = np.array([e.theta for e in entries]).reshape(len(entries), space.dimension)
        log = DrawLog(space, thetas)
        names = {name for source in space.sources for name in report_names(source.name)}
        for place, entry in enumerate(entries):
            log.add_reports(place, {n: x for n, x in entry.reported.items() if n in names})
        self._drawn = drawn = log.finish()
        for place, entry in enumerate(entries):
            for name, (count, *shown) in entry.drawn.items():
                if name in space.indices and report_names(name)[0] not in entry.reported:
                    first = space.columns[space.indices[name]].start
                    drawn.points[place, first : first + len(shown)] = shown
                    drawn.counts[place, first : first + len(shown)] = count

        blocks = np.array([entry.block or 0 for entry in entries], dtype=np.int64)
        runs = Runs(cells=blocks, solutions=blocks, thetas=thetas, blocks=blocks, drawn=drawn)
        self.centring = Centring(space).with_runs(runs, log.reported)
        for n in self.centring.off_centre():
            drawn.counts[:, space.columns[n]] = -1.0

    def of(self, entries: list[Entry]) -> Drawn:
        drawn = Drawn.nothing(np.array([entry.theta for entry in entries]))
        for row, entry in enumerate(entries):
            if (place := self._places.get(entry.number)) is not None:
                drawn.points[row] = self._drawn.points[place]
                drawn.counts[row] = self._drawn.counts[place]
        return drawn
