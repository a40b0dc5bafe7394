"""What a study's events add up to: what was told, and what is still awaited."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..numeric import Floats
from ..problem import Problem

Event = dict[str, Any]


class Run(NamedTuple):
    """One simulation to make."""

    number: int
    solution: Any
    theta: Floats


@dataclass(frozen=True)
class Batch:
    """What has been asked for and not yet told. It is false when there is nothing."""

    observations: dict[str, int]
    """How many more to collect, by the source's name."""
    runs: list[Run]

    def __bool__(self) -> bool:
        return bool(self.observations or self.runs)


class Accounts:
    def __init__(self, problem: Problem, points: Floats, events: list[Event]) -> None:
        self._problem, self._points = problem, points
        self.cells: list[int] = []
        """By run number, from 0."""
        self.moving_points: list[tuple[float, ...]] = []
        """By run number too: where the moving point was when the run was asked for."""
        self.outputs: dict[int, float] = {}
        self.awaited = np.zeros(len(problem.sources), dtype=np.int64)
        self.told: list[list[Floats]] = [[] for _ in problem.sources]
        self.replayed = [0] * len(problem.sources)
        """How much of each pool has been used."""
        self.closed = np.zeros(len(problem.sources), dtype=bool)
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        if event["kind"] == "ask":
            self.awaited += event["observations"]
            self.cells += event["cells"]
            self.moving_points += [tuple(event["moving_point"])] * len(event["cells"])
        elif event["kind"] == "outputs":
            self.outputs.update(zip(event["runs"], event["values"], strict=True))
        elif event["kind"] == "observations":
            source, values = event["source"], np.array(event["values"], dtype=float)
            self.told[source].append(values)
            self.awaited[source] = max(int(self.awaited[source]) - len(values), 0)
            self.replayed[source] += len(values) * event["from_pool"]
        elif event["kind"] == "close":
            self.closed[event["source"]], self.awaited[event["source"]] = True, 0

    def supply(self) -> Floats:
        """(L,): how many more observations may be asked of each source."""
        pools = [np.inf if s.pool is None else np.size(s.pool) for s in self._problem.sources]
        return np.where(self.closed, 0.0, np.subtract(pools, self.replayed) - self.awaited).clip(0)

    def values(self, source: int) -> Floats:
        """All of a source's observations, with those that were in hand."""
        in_hand = np.asarray(self._problem.sources[source].observations)
        return np.concatenate([in_hand, *self.told[source]])

    def solution_and_theta(self, run: int) -> tuple[int, Floats]:
        n_points = len(self._points)
        solution, column = divmod(self.cells[run], n_points + self._problem.space.continuous)
        return solution, np.array(
            self._points[column] if column < n_points else self.moving_points[run]
        )

    def pending_runs(self) -> list[int]:
        return [run for run in range(len(self.cells)) if run not in self.outputs]

    def pending(self) -> Batch:
        counts = zip(self._problem.sources, self.awaited.tolist(), strict=True)
        runs = [(run, *self.solution_and_theta(run)) for run in self.pending_runs()]
        return Batch(
            {source.name: count for source, count in counts if count},
            [Run(run, self._problem.solutions[index], theta) for run, index, theta in runs],
        )
