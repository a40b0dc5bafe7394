"""What the kinds of problem share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...core.source import Source
from ...families import Family
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints

SOLUTIONS = 8


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def drawn_source(
    name: str, family: Family, low: float, high: float, rng: np.random.Generator, price: float = 1.0
) -> Source:
    """An observation costs between half and twice the `price`."""
    cost, truth = price * log_uniform(rng, 0.5, 2.0), low + (high - low) * rng.random()
    return Source(name, family, bounds=(low, high), cost=cost, truth=truth)


def problem_of(
    model: Any, solutions: Sequence[Any], sources: list[Source], budget: float = 2000
) -> Problem:
    """`model` has the batched `simulate` and `mean`."""
    return Problem(
        solutions,
        sources,
        model.simulate,
        mean=model.mean,
        batched=True,
        budget=budget,
        design_size=20 + 2 * len(sources),
    )


@compiled
def poisson_quantile(mean: float, level: float) -> int:
    """By inversion, so that runs which share their uniform numbers stay in step."""
    count, chance = 0, math.exp(-mean)
    while level > chance > 0.0:
        level, count = level - chance, count + 1
        chance *= mean / count
    return count


@compiled
def fill_poisson(mean: float, levels: Floats, counts: Ints) -> None:
    """`poisson_quantile` at many levels. They climb together, which spares the branches."""
    left = levels.copy()
    highest = 0.0
    for n in range(len(left)):
        counts[n] = 0
        highest = max(highest, left[n])
    count = 0
    chance = math.exp(-mean)
    while highest > chance > 0.0:
        for n in range(len(left)):
            counts[n] += 1 if left[n] > chance else 0
            left[n] -= chance
        highest -= chance
        count += 1
        chance *= mean / count
