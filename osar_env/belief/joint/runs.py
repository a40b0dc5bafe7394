"""An episode's runs, gathered from its observations."""

from typing import NamedTuple

import numpy as np

from ...errors import EpisodeError
from ...support.numeric import Floats, Ints, Observation

ASKED, AT_KNOWN_THETA, AT_UNKNOWN_THETA = range(3)
"""A run's origin. The last two are of earlier runs, which a study was given."""
_OUTPUTS = "run_outputs", "run_constrained"


class RunLog(NamedTuple):
    """n runs."""

    solutions: Ints
    """(n,)."""
    blocks: Ints
    """(n,)."""
    outputs: Floats
    """(n, 1 + constraints): the objective first."""
    points: Floats
    """(n, P): their θ."""
    origins: Ints
    """(n,)."""
    drawn: Floats
    """(n, P): θ as their draws show it."""
    draws: Floats
    """(n, P): the draws behind each entry, or −1 where a run told nothing."""

    @property
    def tells_draws(self) -> bool:
        return bool((self.draws > 0).any())


class RunStore:
    """An observation lists only its step's runs, and this keeps them all."""

    def __init__(self, dimension: int, n_outputs: int) -> None:
        numbers = np.empty(0, dtype=np.int64)
        points = np.empty((0, dimension))
        outputs = np.empty((0, n_outputs))
        self._parts = [RunLog(numbers, numbers, outputs, points, numbers, points, points)]
        self._size = 0
        self.stamp = 0
        """A hash of all that is stored."""

    def update(self, observation: Observation) -> None:
        added = int(observation["counts"].sum()) - self._size
        if not added:
            return
        if added != np.count_nonzero(observation["run_solutions"] >= 0):
            raise EpisodeError(
                "An observation lists only the latest runs, so a belief must be shown every "
                "observation of its episode, in order."
            )
        latest = {key: x[:added] for key, x in observation.items() if key.startswith("run_")}
        points = latest["run_points"].copy()
        new = RunLog(
            solutions=latest["run_solutions"].astype(np.int64),
            blocks=latest["run_blocks"].astype(np.int64),
            outputs=np.column_stack([latest[key] for key in _OUTPUTS if key in latest]),
            points=points,
            origins=latest.get("run_origins", np.zeros(added)).astype(np.int64),
            drawn=latest.get("run_drawn", points).copy(),
            draws=latest.get("run_draws", np.full(points.shape, -1.0)).copy(),
        )
        self._parts.append(new)
        self._size += added
        self.stamp = hash((self.stamp, *(part.tobytes() for part in new)))

    @property
    def log(self) -> RunLog:
        if len(self._parts) > 1:
            self._parts = [RunLog._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]
