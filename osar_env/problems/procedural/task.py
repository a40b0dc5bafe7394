"""One drawn problem as a record that compiled code can read, and the tools that fill it in.

A solution has one to three factors, each an amount of some capacity. Its loss is a simulator's,
which more capacity lowers, plus a price for each unit of capacity.
"""

import math
from typing import Any

import numpy as np

from ...support.fast.compiling import compiled_exactly
from ...support.fast.streams import Stream, between, log_between

MOST_SOLUTIONS, MOST_SOURCES, MOST_FACTORS = 64, 16, 3
EXPONENTIAL, POISSON, BERNOULLI = range(3)
WAVES = 4
"""Random Fourier features, through which neighbours on a `surface` share their noise."""
_MOST_PROBABLE = 0.6

Task = Any
"""A record of the type `TASK`."""
_SOLUTIONS, _SOURCES, _FACTORS = (MOST_SOLUTIONS,), (MOST_SOURCES,), (MOST_FACTORS,)
_SURFACE = [
    ("steepness", float, _FACTORS),
    ("knee", float),  # Beyond this exponent a penalty grows in a straight line.
    ("mixing", float, _FACTORS + _FACTORS),
    ("shifts", float, _FACTORS + _SOURCES),  # Of the optimum or a load, by each parameter.
    ("interaction", float),  # A further shift, by the product of two parameters.
    ("lifts", float, _SOURCES),  # Of all solutions alike.
    ("bumps", float, _SOLUTIONS),
    ("tilts", float, _SOLUTIONS + _SOURCES),  # Like the bumps, each solution's own.
    ("waves", float, (*_SOLUTIONS, 2 * WAVES)),
    ("variation", float),  # Of the penalty: its standard deviation over its mean.
    ("disaster", float),  # If it is not 0, the penalty comes as rare events of this size.
    ("common_noise", float),
    ("smooth_noise", float),
    ("likeness", float, (2,)),  # The waves' share of the penalty's noise, and of the smooth noise.
]
_FIELDS = [
    ("seed", np.int64),
    ("simulator", np.int64),
    # The solutions. A cell is a solution's level of each factor, counted from 0.
    ("n_solutions", np.int64),
    ("n_factors", np.int64),
    ("n_levels", np.int64, _FACTORS),
    ("levels", float, _FACTORS + _SOLUTIONS),
    ("is_whole", bool),
    ("amounts", float, _SOLUTIONS + _FACTORS),
    ("cells", np.int64, _SOLUTIONS + _FACTORS),
    ("shown", np.int64, _SOLUTIONS + _FACTORS),  # The same, but a factor may run backwards.
    ("is_labelled", bool),
    # Where the optimum is meant to lie, for a θ in the middle of its bounds.
    ("reach", float),  # Half of a factor's range, in logarithms.
    ("drift", float),  # The standard deviation with which θ moves the optimum, likewise.
    ("targets", float, _FACTORS),  # In cells.
    ("nominal", float, _FACTORS),  # As amounts.
    ("prices", float, _FACTORS),
    # The parameters. The simulator's own come first. Those beyond the sources are known.
    ("n_own", np.int64),
    ("n_sources", np.int64),
    ("families", np.int64, _SOURCES),
    ("lower", float, _SOURCES),
    ("upper", float, _SOURCES),
    ("truth", float, _SOURCES),
    ("sway", float, _SOURCES),  # By how much a further source changes a price.
    ("costs", float, _SOURCES),
    ("in_hand", np.int64, _SOURCES),
    ("is_closed", np.uint8, _SOURCES),
    # The runs.
    ("budget", float),
    ("affordable", float),  # The observations of each source that the budget would buy.
    ("length", np.int64),  # The replications that a run averages.
    ("n_parts", np.int64),  # Separate stations, each with a factor; or 1.
    ("width", np.int64),  # The random numbers that one replication of a part takes.
    ("shares_noise", bool),
    ("unit", float),  # An output is unit · (loss + offset). It is negative if more is better.
    ("offset", float),
    ("weights", float, _FACTORS),  # Of the parts.
    ("terms", float, (*_FACTORS, 3)),  # Each simulator says what these are.
]
TASK = np.dtype((np.record, _FIELDS + _SURFACE), align=True)


@compiled_exactly
def add_source(task: Task, family: int, centre: float, spread: float) -> None:
    """Its bounds have this middle, and a flat prior on them about this deviation in logarithms."""
    half = centre * math.tanh(math.sqrt(3.0) * spread)
    p = task.n_own
    task.families[p], task.lower[p], task.upper[p] = family, centre - half, centre + half
    if family == BERNOULLI:
        task.upper[p] = min(task.upper[p], _MOST_PROBABLE)
    task.n_own += 1


@compiled_exactly
def add_any_source(task: Task, stream: Stream, spread: float) -> None:
    family = int(between(stream, 0, 3))
    centre = between(stream, 0.1, 0.3) if family == BERNOULLI else log_between(stream, 1, 8)
    add_source(task, family, centre, spread)


@compiled_exactly
def lay_levels(task: Task, factor: int, first: float) -> float:
    """Space a factor's levels by equal ratios. Returns the amount at its target."""
    count, levels = task.n_levels[factor], task.levels[factor]
    levels[0] = first
    for level in range(1, count):
        levels[level] = first * math.exp(2 * task.reach * level / count)
        if task.is_whole:
            levels[level] = max(math.floor(levels[level] + 0.5), levels[level - 1] + 1)
    under = min(max(math.floor(task.targets[factor]), 0), count - 2)
    ratio = levels[under + 1] / levels[under]
    nominal: float = levels[under] * ratio ** (task.targets[factor] - under)
    task.nominal[factor] = nominal = max(nominal, 1.0) if task.is_whole else nominal
    return nominal
