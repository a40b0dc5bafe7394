"""`surface`: an analytic loss of many shapes, whose runs cost next to nothing.

Each factor has an exponential penalty for too little, and θ shifts where that begins. Solutions may
also have bumps of their own. The penalty's noise is lognormal, or comes as rare events.
"""

import math

from ...support.fast.compiling import compiled_exactly
from ...support.fast.functions import exp, log
from ...support.fast.streams import (
    Stream,
    below,
    between,
    log_between,
    normal,
    normal_pair,
    uniform,
)
from ...support.numeric import Floats
from .task import WAVES, Task, add_any_source, lay_levels

_NORMALS = 4 * WAVES + 2
"""Of a block: the weights of two sets of waves, and the common noise. Then comes one uniform."""


@compiled_exactly
def draw(task: Task, stream: Stream) -> None:
    n_factors = task.n_factors
    task.n_parts, task.width = 1, _NORMALS + 1
    for _ in range(1 + below(stream, 4)):
        add_any_source(task, stream, log_between(stream, 0.15, 0.7))
    is_mixed, task.knee = uniform(stream) < 0.6, between(stream, 0.5, 5)
    for d in range(n_factors):
        lay_levels(task, d, 1.0)
        task.steepness[d] = log_between(stream, 0.5, 7) / task.reach
        for other in range(n_factors):
            task.mixing[d, other] = 1.0 if other == d else is_mixed * 0.25 * normal(stream)
    for p in range(task.n_own):
        importance = task.drift * log_between(stream, 0.3, 2) / math.sqrt(task.n_own)
        for d in range(n_factors):
            task.shifts[d, p] = importance * normal(stream)
        task.lifts[p] = log_between(stream, 0.03, 1.5) * normal(stream)
    task.interaction = (uniform(stream) < 0.25) * 0.5 * task.drift * normal(stream)
    roughness = (uniform(stream) < 0.35) * log_between(stream, 0.005, 0.3)
    for i in range(task.n_solutions):
        task.bumps[i] = roughness * normal(stream)
        for p in range(task.n_own):
            task.tilts[i, p] = 0.3 * roughness * normal(stream)
    _draw_noise(task, stream)


@compiled_exactly
def _draw_noise(task: Task, stream: Stream) -> None:
    frequency = log_between(stream, 0.3, 4)
    task.variation, task.common_noise = log_between(stream, 0.3, 4), log_between(stream, 0.05, 4)
    task.smooth_noise = log_between(stream, 0.03, 1.5)
    task.likeness[0] = 1 - log_between(stream, 0.002, 0.2)
    task.likeness[1] = 1 - log_between(stream, 0.01, 0.6)
    if uniform(stream) < 0.18:
        task.disaster = log_between(stream, 3, 40)
        task.smooth_noise *= uniform(stream) < 0.3
    for wave in range(WAVES):
        rates = normal(stream), normal(stream), normal(stream)
        for i in range(task.n_solutions):
            phase = 0.0
            for d in range(task.n_factors):
                phase += frequency * rates[d] * task.cells[i, d] / task.n_levels[d]
            task.waves[i, 2 * wave] = math.cos(phase) / math.sqrt(WAVES)
            task.waves[i, 2 * wave + 1] = math.sin(phase) / math.sqrt(WAVES)


@compiled_exactly
def _score(task: Task, theta: Floats, p: int) -> float:
    """About standard, under the prior."""
    low, high = task.lower[p], task.upper[p]
    # A cheap stand-in for the logarithm of θ over the middle of its bounds.
    middle = (low + high) / 2
    return float(
        math.sqrt(12.0) * 2 * middle * (theta[p] - middle) / (theta[p] + middle) / (high - low)
    )


@compiled_exactly
def _penalty(task: Task, amounts: Floats, theta: Floats) -> float:
    total = 0.0
    crossed = task.interaction * _score(task, theta, 0) * _score(task, theta, task.n_own - 1)
    for d in range(task.n_factors):
        shortage = crossed
        for p in range(task.n_own):
            shortage += task.shifts[d, p] * _score(task, theta, p)
        for other in range(task.n_factors):
            shortage -= task.mixing[d, other] * log(amounts[other] / task.nominal[other])
        power = task.steepness[d] * shortage
        growth = exp(min(power, task.knee)) * (1 + max(power - task.knee, 0.0))
        total += task.weights[d] * growth / task.steepness[d]
    return total


@compiled_exactly
def _own_part(task: Task, solution: int, theta: Floats) -> float:
    total: float = task.bumps[solution]
    for p in range(task.n_own):
        total += (task.lifts[p] + task.tilts[solution, p]) * _score(task, theta, p)
    return total


@compiled_exactly
def exact(task: Task, solution: int, amounts: Floats, theta: Floats) -> float:
    return _penalty(task, amounts, theta) + _own_part(task, solution, theta)


@compiled_exactly
def fill_noise(stream: Stream, noise: Floats) -> None:
    for n in range(0, _NORMALS, 2):
        noise[n], noise[n + 1] = normal_pair(stream)
    noise[_NORMALS] = uniform(stream)


@compiled_exactly
def run(
    task: Task, solution: int, amounts: Floats, theta: Floats, noise: Floats, own: Stream
) -> float:
    """As noisy as the mean of `task.length` replications would be."""
    penalty = _penalty(task, amounts, theta)
    first = second = 0.0
    for n in range(2 * WAVES):
        first += task.waves[solution, n] * noise[n]
        second += task.waves[solution, n] * noise[2 * WAVES + n]
    own_first, own_second = normal_pair(own)
    first = math.sqrt(task.likeness[0]) * first + math.sqrt(1 - task.likeness[0]) * own_first
    second = math.sqrt(task.likeness[1]) * second + math.sqrt(1 - task.likeness[1]) * own_second
    if task.disaster:
        events = math.floor(task.length * penalty / task.disaster + noise[_NORMALS])
        penalty = task.disaster * events / task.length
    else:
        variance = log(1 + task.variation**2 / task.length)
        penalty *= exp(math.sqrt(variance) * first - variance / 2)
    added = task.common_noise * noise[4 * WAVES] + task.smooth_noise * second
    return float(penalty + _own_part(task, solution, theta) + added / math.sqrt(task.length))
