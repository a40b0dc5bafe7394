"""All runs of an episode on the posterior design, gathered from its observations."""

from typing import Any, NamedTuple

import numpy as np

from ...description import Description
from ...errors import EpisodeError
from ...support.compiling import compiled
from ...support.numeric import Floats, Ints, Observation
from ..inputs.scales import freed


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
        solutions, blocks = observation["run_solutions"], observation["run_blocks"]
        runs, listed, n_blocks = _tally(observation["counts"], solutions, blocks)
        if runs == self._runs:
            return
        if runs != self._runs + listed:
            raise EpisodeError(
                "An observation lists only the latest runs, so a belief must be shown every "
                "observation of its episode, in order."
            )
        self._blocks = max(self._blocks, n_blocks)
        if (needed := max(runs, self._blocks)) > len(self._room.losses):
            self._room = History._make(_grown(array, 2 * needed) for array in self._room)
        new = solutions, blocks, self._sign * observation["run_outputs"], observation["run_points"]
        _append(self._room, self._runs, runs, domains, *new)
        self._runs, self.stamp = runs, hash((self.stamp, *(part.tobytes() for part in new)))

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


@compiled
def _tally(counts: Floats, solutions: Floats, blocks: Floats) -> tuple[int, int, int]:
    """The runs so far, those that are listed, and the blocks that those need room for."""
    return int(counts.sum()), int((solutions >= 0).sum()), int(blocks.max()) + 1


@compiled
def _append(
    room: History,
    start: int,
    stop: int,
    domains: Floats,
    solutions: Floats,
    blocks: Floats,
    losses: Floats,
    thetas: Floats,
) -> None:
    for run in range(stop - start):
        room.solutions[start + run], room.blocks[start + run] = solutions[run], blocks[run]
        room.losses[start + run] = losses[run]
        for p in range(len(domains)):
            room.points[int(blocks[run]), p] = freed(thetas[run, p], domains[p, 0], domains[p, 1])
