"""The state of any number of procedural episodes, as arrays that compiled code can read."""

from typing import Any, NamedTuple

import numpy as np

from ...problems.procedural.drawn import MOST_TOLD
from ...problems.procedural.task import MOST_SOLUTIONS, MOST_SOURCES, TASK
from ...support.numeric import Action, Floats, Ints
from .layout import Layout
from .posterior import CELLS

MOST_RUNS = 3000
"""The largest budget."""
ROUNDING_STREAM, THETA_STREAM, SHARED_STREAM, OWN_STREAM, HINDSIGHT_STREAM = range(5)
FIRST_SOURCE_STREAM = 5
"""An episode's streams. With these apart, all policies meet the same data under one seed."""

Episode = Any
"""A record of the type `EPISODE`."""
_FIELDS = [
    ("streams", np.uint64, (FIRST_SOURCE_STREAM + MOST_SOURCES,)),
    ("steps", np.int64),  # Taken so far.
    ("n_steps", np.int64),  # That buy.
    ("pick", np.int64),
    ("left", float),
    ("n_runs", np.int64),
    ("n_blocks", np.int64),
    ("n_told", np.int64),  # The first so many sources tell their draws.
    ("counts", float, (MOST_SOURCES,)),  # Of the observations.
    ("totals", float, (MOST_SOURCES,)),
    ("meshes", float, (MOST_SOURCES, CELLS + 4)),
    ("levels", float, (MOST_SOURCES,)),  # The last block's quantiles of θ.
    ("unit", float),  # Of the costs.
    # By solution: at θ₀, and from the last step on, averaged over the final posterior.
    ("costs", float, (MOST_SOLUTIONS,)),
    ("preference", float, (MOST_SOLUTIONS,)),
    ("is_best", float, (MOST_SOLUTIONS,)),  # Always at θ₀.
]
EPISODE = np.dtype((np.record, _FIELDS), align=True)


class State(NamedTuple):
    """Of N copies. Each array's first axis is the copy."""

    tasks: Any
    episodes: Any
    solutions: Ints
    """(N, runs)."""
    blocks: Ints
    """(N, runs)."""
    losses: Floats
    """(N, runs)."""
    points: Action
    """(N, blocks, sources): θ on the free scale."""
    reports: Action
    """(N, runs, told, 2): the sum of the draws' deviations on the free scale, and their count."""
    observations: Action
    solution_orders: Ints
    """(N, rows): the solution in each row of the observation, or −1."""
    source_orders: Ints

    @classmethod
    def blank(cls, size: int, layout: Layout) -> "State":
        return cls(
            tasks=np.zeros(size, TASK),
            episodes=np.zeros(size, EPISODE),
            solutions=np.zeros((size, MOST_RUNS), np.int64),
            blocks=np.zeros((size, MOST_RUNS), np.int64),
            losses=np.zeros((size, MOST_RUNS)),
            points=np.zeros((size, MOST_RUNS, layout.sources), np.float32),
            reports=np.zeros((size, MOST_RUNS, min(MOST_TOLD, layout.sources), 2), np.float32),
            observations=np.zeros((size, layout.size), np.float32),
            solution_orders=np.zeros((size, layout.solutions), np.int64),
            source_orders=np.zeros((size, layout.sources), np.int64),
        )
