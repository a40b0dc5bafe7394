"""Draw a task from a seed. It is frozen: see docs/procedural.md.

θ₀ is drawn last, and nothing else depends on it. So its posterior is the one that an agent has.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.truth import EXACT_TIE
from ...support.fast.compiling import compiled_exactly
from ...support.fast.streams import Stream, below, between, log_between, new_stream, normal, uniform
from ...support.numeric import Floats, order_of
from .simulators import COUNTED, INVENTORY, SURFACE, draw_simulator, exact_losses, exact_part
from .task import MOST_FACTORS, MOST_SOURCES, Task, add_any_source

Range = tuple[float, float]
MOST_REPLICATIONS = 6000
SURFACE_LENGTH_POWER = math.log(1000) / math.log(30)
"""A `surface` has a drawn length to this power, so that 30 stands for 1,000."""
UNIT_DRAWS = 16
_MOST_WHOLE_LEVELS = 10
TASK_KEY, UNIT_KEY = 0, 1


class Ranges(NamedTuple):
    """Pairs are drawn log-uniformly, and the last four are probabilities."""

    solutions: Range = (2.0, 64.0)
    budget: Range = (30.0, 3000.0)
    observations: Range = (20.0, 5000.0)
    """Of each source, that the whole budget would buy."""
    in_hand: Range = (2.0, 200.0)
    length: Range = (1.0, 30.0)
    most_sources: float = MOST_SOURCES
    labels: float = 1 / 4
    further_sources: float = 1 / 3
    closed: float = 1 / 10
    unshared: float = 1 / 5


@compiled_exactly
def _count(stream: Stream, low: float, high: float) -> int:
    return min(int(log_between(stream, low, high + 1)), int(high))


@compiled_exactly
def _draw_cells(task: Task, ranges: Ranges, stream: Stream) -> None:
    """A grid that is just large enough, of which k cells are kept, in a random order."""
    task.n_solutions = k = _count(stream, *ranges.solutions)
    fewest = 2 if task.simulator in COUNTED and k > _MOST_WHOLE_LEVELS else 1
    most = min(int(math.log2(k)), 2 if task.simulator == INVENTORY else MOST_FACTORS)
    task.n_factors = task.n_parts = fewest + below(stream, most - fewest + 1)
    size = 1
    for d in range(task.n_factors):
        left = task.n_factors - d
        count = math.ceil(k / size) if left == 1 else int((k / size) ** (1 / left) + 0.5)
        task.n_levels[d] = max(count, 2)
        size *= task.n_levels[d]
    numbers = np.arange(size)
    for i in range(k):
        other = i + below(stream, size - i)
        number, numbers[other] = numbers[other], numbers[i]
        for d in range(task.n_factors):
            number, task.cells[i, d] = divmod(number, task.n_levels[d])
    for d in range(task.n_factors):
        is_mirrored = uniform(stream) < 0.5  # So neither end is known to be the overloaded one.
        for i in range(k):
            cell = task.cells[i, d]
            task.shown[i, d] = task.n_levels[d] - 1 - cell if is_mirrored else cell
    task.is_labelled = uniform(stream) < ranges.labels


@compiled_exactly
def _draw_targets(task: Task, stream: Stream) -> None:
    """Anywhere, but held back from the ends by as much as θ will carry the optimum past them."""
    task.reach = log_between(stream, 0.5, 1.1)
    task.drift = task.reach / between(stream, 2.5, 5)
    for d in range(task.n_factors):
        place = between(stream, -1, 1) * (1 - 0.7 * task.drift / task.reach)
        task.targets[d] = (place + 1) / 2 * task.n_levels[d] - 0.5
        task.weights[d] = log_between(stream, 0.5, 2)


@compiled_exactly
def _set_prices(task: Task) -> None:
    """Each factor's price cancels the loss's slope at its nominal amount, which makes that best."""
    theta = (task.lower + task.upper) / 2
    for d in range(task.n_factors):
        amounts = np.floor(task.nominal + 0.5) if task.is_whole else task.nominal.copy()
        less = math.floor(task.nominal[d]) if task.is_whole else 0.99 * task.nominal[d]
        more = less + 1 if task.is_whole else 1.01 * task.nominal[d]
        for amount, sign in ((less, 1.0), (more, -1.0)):
            amounts[d] = amount
            loss = exact_part(task, min(d, task.n_parts - 1), 0, amounts, theta)
            task.prices[d] += sign * loss / (more - less)
        for i in range(task.n_solutions):
            task.amounts[i, d] = task.levels[d, task.cells[i, d]]


@compiled_exactly
def _draw_sources(task: Task, ranges: Ranges, stream: Stream) -> None:
    own, most = task.n_own, int(ranges.most_sources)
    if uniform(stream) < ranges.further_sources and own < most:
        for _ in range(_count(stream, 1.0, float(most - own))):
            task.sway[task.n_own] = (uniform(stream) < 0.5) * log_between(stream, 0.01, 0.1)
            add_any_source(task, stream, log_between(stream, 0.15, 0.7))
    task.n_sources, task.n_own = min(task.n_own, most), own
    fewest, largest = ranges.observations
    task.affordable = log_between(stream, fewest, largest)
    for p in range(task.n_sources):
        count = min(max(task.affordable * log_between(stream, 0.5, 2), fewest), largest)
        task.costs[p] = task.budget / task.n_sources / count
        task.in_hand[p] = _count(stream, *ranges.in_hand)
        task.is_closed[p] = uniform(stream) < ranges.closed


@compiled_exactly
def prior_draw(task: Task, stream: Stream, theta: Floats) -> None:
    """A parameter that is no source is known, and lies in the middle."""
    for p in range(MOST_SOURCES):
        place = uniform(stream) if p < task.n_sources else 0.5
        theta[p] = task.lower[p] + place * (task.upper[p] - task.lower[p])


@compiled_exactly
def draw_task(tasks: Any, n: int, seed: int, shares: Floats, ranges: Ranges) -> None:
    """Fill in the n-th record, which holds zeros. `shares` is each simulator's probability."""
    task = tasks[n]
    task.seed, stream = seed, new_stream(seed, TASK_KEY)
    task.simulator = min(np.searchsorted(shares.cumsum(), uniform(stream)), shares.nonzero()[0][-1])
    _draw_cells(task, ranges, stream)
    task.budget = max(_count(stream, *ranges.budget), 2 * task.n_solutions)
    length = log_between(stream, *ranges.length)
    if task.simulator == SURFACE:
        task.length = int(length**SURFACE_LENGTH_POWER + 0.5)
    else:
        task.length = max(min(int(length + 0.5), MOST_REPLICATIONS // int(task.budget)), 1)
    task.shares_noise = uniform(stream) >= ranges.unshared
    _draw_targets(task, stream)
    draw_simulator(task, stream)
    _set_prices(task)
    _draw_sources(task, ranges, stream)
    task.unit = log_between(stream, 1e-3, 1e3) * (1 if uniform(stream) < 0.5 else -1)
    task.offset = log_between(stream, 0.1, 100) * normal(stream)
    prior_draw(task, stream, task.truth)


@compiled_exactly
def regret(loss: float, least: float) -> float:
    """How far a mean loss lies above the least. It is 0 where they differ by rounding alone."""
    gap = loss - least
    return gap if gap > EXACT_TIE * max(abs(least), 1.0) else 0.0


@compiled_exactly
def unit_draws(task: Task) -> Floats:
    """(`UNIT_DRAWS`, `MOST_SOURCES`): the draws of the prior behind a task's unit of cost."""
    stream = new_stream(task.seed, UNIT_KEY)
    thetas = np.empty((UNIT_DRAWS, MOST_SOURCES))
    for draw in range(UNIT_DRAWS):
        prior_draw(task, stream, thetas[draw])
    return thetas


@compiled_exactly
def unit_of(losses: Floats) -> float:
    """The opportunity cost of the ⌈√k⌉-th best solution, averaged over (draws, k) mean losses.

    If that always ties with the best, it is the worst solution's. If all tie, it is 1.
    """
    n_draws, k = losses.shape
    near_total = 0.0
    worst_total = 0.0
    for draw in range(n_draws):
        order = order_of(losses[draw])
        least = losses[draw, order[0]]
        near_total += regret(losses[draw, order[math.ceil(math.sqrt(k)) - 1]], least)
        worst_total += regret(losses[draw, order[k - 1]], least)
    return float((near_total or worst_total or n_draws) / n_draws)


def cost_unit(tasks: Any, n: int) -> float:
    """Of the n-th task."""
    return unit_of(exact_losses(tasks[n], unit_draws(tasks[n])))
