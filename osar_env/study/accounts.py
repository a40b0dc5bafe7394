"""What a study's events add up to: what was told, and what is still awaited."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..description import Description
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
    seeds: dict[int, int] = field(default_factory=dict)
    """By run number. Runs with equal seeds should get the same random numbers."""

    def __bool__(self) -> bool:
        return bool(self.observations or self.runs)


@lru_cache(maxsize=4096)
def _seed(study_seed: int, number: int) -> int:
    """Small enough for an outside simulator."""
    return int(
        np.random.SeedSequence([study_seed, 1, number]).generate_state(1)[0] % (2**31 - 2) + 1
    )


class Accounts:
    def __init__(
        self, problem: Problem, description: Description, seed: int, events: list[Event]
    ) -> None:
        self._problem, self._description, self._seed = problem, description, seed
        self.blocks: list[int] = []
        """On the following design, by run number."""
        self.block_points: list[list[float]] = []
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
            self.moving_points += [tuple(event.get("moving_point", ()))] * len(event["cells"])
            self.blocks += event.get("blocks", [])
            self.block_points += event.get("block_points", [])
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
        if self._description.follows_posterior:
            return self.cells[run], np.array(self.block_points[self.blocks[run]])
        points = self._description.points
        solution, column = divmod(self.cells[run], self._description.cell_shape[1])
        return solution, np.array(
            points[column] if column < len(points) else self.moving_points[run]
        )

    def seed_of(self, run: int) -> int:
        return _seed(
            self._seed, self.blocks[run] if self._description.common_random_numbers else run
        )

    def pending_runs(self) -> list[int]:
        return [run for run in range(len(self.cells)) if run not in self.outputs]

    def pending(self) -> Batch:
        counts = zip(self._problem.sources, self.awaited.tolist(), strict=True)
        runs = [(run, *self.solution_and_theta(run)) for run in self.pending_runs()]
        return Batch(
            {source.name: count for source, count in counts if count},
            [Run(run, self._problem.solutions[index], theta) for run, index, theta in runs],
            {run: self.seed_of(run) for run, _, _ in runs},
        )
