"""All runs of an episode on the following design, gathered from its observations."""

from typing import Any, NamedTuple

import numpy as np

from ...description import Description
from ...errors import EpisodeError
from ...numeric import Floats, Ints, Observation
from ..inputs.scales import to_free


class History(NamedTuple):
    """n runs in B blocks."""

    solutions: Ints
    blocks: Ints
    losses: Floats
    """Like the two above, (n,)."""
    points: Floats
    """(B, P): each block's θ on the free scale."""


class BlockStore:
    def __init__(self, description: Description) -> None:
        self._sign = description.sign
        self._runs = self._blocks = 0
        self.stamp = 0
        """A hash of all that is stored."""
        self._room = History(
            np.zeros(1024, dtype=np.int64),
            np.zeros(1024, dtype=np.int64),
            np.zeros(1024),
            np.zeros((1024, description.space.dimension)),
        )

    def update(self, observation: Observation, domains: Floats) -> None:
        added = int(observation["counts"].sum()) - self._runs
        if not added:
            return
        solutions, blocks = observation["run_solutions"], observation["run_blocks"]
        if added != np.count_nonzero(solutions >= 0):
            raise EpisodeError(
                "An observation lists only the latest runs, so a belief must be shown every "
                "observation of its episode, in order."
            )
        self._blocks = max(self._blocks, int(blocks.max()) + 1)
        if (needed := max(self._runs + added, self._blocks)) > len(self._room.losses):
            self._room = History._make(_grown(array, 2 * needed) for array in self._room)
        room, new = self._room, slice(self._runs, self._runs + added)
        room.solutions[new], room.blocks[new] = solutions[:added], blocks[:added]
        room.losses[new] = self._sign * observation["run_outputs"][:added]
        room.points[room.blocks[new]] = to_free(observation["run_points"][:added], domains)
        self._runs += added
        parts = room.solutions[new], room.blocks[new], room.losses[new], observation["run_points"]
        self.stamp = hash((self.stamp, *(part.tobytes() for part in parts)))

    @property
    def history(self) -> History:
        room, runs = self._room, slice(self._runs)
        return History(
            room.solutions[runs], room.blocks[runs], room.losses[runs], room.points[: self._blocks]
        )


def _grown(array: Any, size: int) -> Any:
    grown = np.zeros((size, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
