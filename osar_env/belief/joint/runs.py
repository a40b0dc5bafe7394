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
    blocks: Ints
    """Like `solutions`, (n,)."""
    outputs: Floats
    """(n, 1 + constraints): the objective first."""
    points: Floats
    """(n, P): their θ."""
    origins: Ints
    """(n,)."""


class RunStore:
    def __init__(self, dimension: int, n_outputs: int) -> None:
        numbers = np.empty(0, dtype=np.int64)
        self._parts = [
            RunLog(numbers, numbers, np.empty((0, n_outputs)), np.empty((0, dimension)), numbers)
        ]
        self._size = 0
        self.stamp = 0
        """A hash of all that is stored."""

    def update(self, observation: Observation) -> None:
        if not (added := int(observation["counts"].sum()) - self._size):
            return
        if added != np.count_nonzero(observation["run_solutions"] >= 0):
            raise EpisodeError(
                "An observation lists only the latest runs, so a belief must be shown every "
                "observation of its episode, in order."
            )
        new = RunLog(
            observation["run_solutions"][:added].astype(np.int64),
            observation["run_blocks"][:added].astype(np.int64),
            np.column_stack([observation[key][:added] for key in _OUTPUTS if key in observation]),
            observation["run_points"][:added].copy(),
            observation.get("run_origins", np.zeros(added))[:added].astype(np.int64),
        )
        self._parts.append(new)
        self._size += added
        self.stamp = hash((self.stamp, *(part.tobytes() for part in new)))

    @property
    def log(self) -> RunLog:
        if len(self._parts) > 1:
            self._parts = [RunLog._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]
