"""The runs as the model reads them: in blocks, each with a θ, a weight and what it drew."""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints
from ..draws import block_deviations
from ..inputs.tracking import TrackedPosterior
from .runs import AT_UNKNOWN_THETA, RunLog
from .sampling import standard_draws
from .terms import weights_of


class Blocks(NamedTuple):
    """n runs in B blocks, with P parameters."""

    solutions: Ints
    """(n,)."""
    numbers: Ints
    """(n,): each run's block."""
    z: Floats
    """(B, P): θ in posterior standard deviations."""
    weights: Floats
    """(B,)."""
    origins: Ints
    """(B,)."""
    posterior_z: Floats
    """(`DRAWS`, P): draws of z from the posterior. All outputs share them."""
    deviations: Floats
    """(B, P): d, as in `belief/draws.py`. It is 0 where the runs told nothing."""
    remainders: Floats
    """(P, n): each run's own d less its block's. It has no rows if all are 0."""


def blocks_of(log: RunLog, inputs: TrackedPosterior, k: int) -> Blocks:
    """Of the runs of k solutions, under today's posterior."""
    n_blocks = log.blocks.max(initial=-1) + 1
    one_run = np.zeros(n_blocks, dtype=np.int64)
    one_run[log.blocks] = np.arange(len(log.blocks))
    origins = log.origins[one_run]
    z = inputs.scores(log.points[one_run])
    z[origins == AT_UNKNOWN_THETA] = 0.0

    deviations = np.zeros(z.T.shape)
    remainders = np.empty((0, len(log.blocks)))
    if log.tells_draws:
        sums, counts = inputs.draw_scores(log.points, log.drawn, log.draws)
        deviations, found = block_deviations(log.solutions, log.blocks, sums, counts, k, n_blocks)
        remainders = found if found.any() else remainders
    return Blocks(
        solutions=log.solutions,
        numbers=log.blocks,
        z=z,
        weights=weights_of(z),
        origins=origins,
        posterior_z=inputs.drawn_scores(standard_draws(z.shape[1], 0)),
        deviations=deviations.T,
        remainders=remainders,
    )
