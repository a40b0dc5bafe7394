"""A simulator for training alone, with many sources of mixed families, of which a few matter.

In each period every source is drawn once, and each crew's load is its own weighted sum of those
values. A crew's loss is its strain:

    strain = luck · load² / capacity

`luck` has mean 1, and is the noise that no draw explains. The form is as in `seen`.
"""

import math

from ...support.fast.compiling import compiled_helper
from ...support.fast.streams import Stream, below, log_between, normal
from ...support.numeric import Floats
from ..operations.parts import poisson_quantile
from .drawn import MOST_TOLD, Drawn
from .task import BERNOULLI, EXPONENTIAL, POISSON, Task, add_any_source, lay_levels

_FEWEST_SOURCES = 3
_MOST_PERIODS = 20
_UNEVENNESS = 1.2
"""The deviation of the logarithms of the sources' shares in a load."""


@compiled_helper
def draw(task: Task, stream: Stream) -> None:
    """The `shifts` are the weights, with which a usual load is 1. The term is luck's deviation."""
    n_sources = _FEWEST_SOURCES + below(stream, MOST_TOLD - _FEWEST_SOURCES + 1)
    task.n_parts = 1
    task.width = int(log_between(stream, 1, _MOST_PERIODS + 1)) * (n_sources + 1)
    task.terms[0, 0] = log_between(stream, 0.03, 1)
    for _ in range(n_sources):
        add_any_source(task, stream, task.drift * log_between(stream, 1, 2))
    for crew in range(task.n_factors):
        lay_levels(task, crew, 1.0)
        usual_load = 0.0
        for p in range(n_sources):
            share = math.exp(_UNEVENNESS * normal(stream))
            task.shifts[crew, p] = 2 * share / (task.lower[p] + task.upper[p])
            usual_load += share
        for p in range(n_sources):
            task.shifts[crew, p] /= usual_load


@compiled_helper
def _variance(family: int, mean: float) -> float:
    if family == EXPONENTIAL:
        return mean**2
    if family == POISSON:
        return mean
    return mean * (1 - mean)


@compiled_helper
def exact(task: Task, capacities: Floats, theta: Floats) -> float:
    strain = 0.0
    for crew in range(task.n_factors):
        mean = 0.0
        variance = 0.0
        for p in range(task.n_own):
            mean += task.shifts[crew, p] * theta[p]
            variance += task.shifts[crew, p] ** 2 * _variance(task.families[p], theta[p])
        strain += (mean**2 + variance) / capacities[crew]
    return strain


@compiled_helper
def _value(family: int, mean: float, exponential: float) -> float:
    """The draw that a standard exponential stands for."""
    if family == EXPONENTIAL:
        return mean * exponential
    level = math.exp(-exponential)
    if family == BERNOULLI:
        return 1.0 if level < mean else 0.0
    return float(poisson_quantile(mean, level))


@compiled_helper
def _periods(task: Task, noise: Floats) -> Floats:
    """A row for each period of each replication: a number for each source, and one for luck."""
    return noise.reshape(noise.size // (task.n_own + 1), task.n_own + 1)


@compiled_helper
def run(task: Task, capacities: Floats, theta: Floats, noise: Floats) -> float:
    periods = _periods(task, noise)
    values = theta.copy()
    strain = 0.0
    for exponentials in periods:
        for p in range(task.n_own):
            values[p] = _value(task.families[p], theta[p], exponentials[p])
        luck = 1 + task.terms[0, 0] * (exponentials[task.n_own] - 1)
        for crew in range(task.n_factors):
            load = 0.0
            for p in range(task.n_own):
                load += task.shifts[crew, p] * values[p]
            strain += luck * load**2 / capacities[crew]
    return strain / len(periods)


@compiled_helper
def tell(task: Task, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    for exponentials in _periods(task, noise):
        for p in range(task.n_own):
            drawn.totals[p] += _value(task.families[p], theta[p], exponentials[p])
            drawn.counts[p] += 1
