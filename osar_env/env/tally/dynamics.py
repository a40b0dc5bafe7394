"""The rules of the procedural environments, for any number of copies in one compiled call."""

from typing import Any, NamedTuple

import numpy as np

from ...problems.procedural.generator import Ranges, cost_unit, draw_task, regret
from ...problems.procedural.simulators import exact_losses, fill_noise, noise_size, run_loss
from ...problems.procedural.task import MOST_SOLUTIONS, MOST_SOURCES, TASK, Task
from ...support.fast.compiling import compiled
from ...support.fast.streams import new_stream, uniform
from ...support.numeric import Action, Floats, Ints
from ..ledger import SLACK
from .differences import Tally
from .features import encode
from .layout import STEPS, Layout
from .posterior import CELLS, CENTRE, SPREAD, confined, free_quantile, observed_total, weigh
from .spending import pick_of, purchase

_ROUNDING, _THETA, _SHARED, _OWN, _HINDSIGHT, _FIRST_SOURCE = range(6)
"""An episode's streams. With these apart, all policies meet the same data under one seed."""
_FIRST_KEY = 16
EPISODE = np.dtype(
    (
        np.record,
        [
            ("streams", np.uint64, (_FIRST_SOURCE + MOST_SOURCES,)),
            ("steps", np.int64),
            ("pick", np.int64),
            ("left", float),
            ("n_runs", np.int64),
            ("n_blocks", np.int64),
            ("counts", float, (MOST_SOURCES,)),
            ("totals", float, (MOST_SOURCES,)),
            ("meshes", float, (MOST_SOURCES, CELLS + 4)),
            ("levels", float, (MOST_SOURCES,)),  # The last block's quantiles of θ.
            ("unit", float),
            # By solution: at θ₀, and from the last step on, averaged over the final posterior.
            ("costs", float, (MOST_SOLUTIONS,)),
            ("preference", float, (MOST_SOLUTIONS,)),
            ("is_best", float, (MOST_SOLUTIONS,)),
        ],
    ),
    align=True,
)


class Copies(NamedTuple):
    """The state of N environments. Each array's first axis is the copy."""

    tasks: Any
    episodes: Any
    solutions: Ints
    blocks: Ints
    losses: Floats
    """Like the two above, by run."""
    points: Action
    """(N, blocks, sources): θ on the free scale."""
    observations: Action
    solution_orders: Ints
    source_orders: Ints

    @classmethod
    def blank(cls, size: int, layout: Layout, most_runs: int) -> "Copies":
        return cls(
            np.zeros(size, TASK),
            np.zeros(size, EPISODE),
            np.zeros((size, most_runs), np.int64),
            np.zeros((size, most_runs), np.int64),
            np.zeros((size, most_runs)),
            np.zeros((size, most_runs, layout.sources), np.float32),
            np.zeros((size, layout.size), np.float32),
            np.zeros((size, layout.solutions), np.int64),
            np.zeros((size, layout.sources), np.int64),
        )


@compiled
def _buy(task: Task, episode: Any, p: int, count: int) -> None:
    family, stream = task.families[p], episode.streams[_FIRST_SOURCE + p :]
    episode.counts[p] += count
    episode.totals[p] += observed_total(family, task.truth[p], count, stream)
    weigh(
        family,
        task.lower[p],
        task.upper[p],
        episode.counts[p],
        episode.totals[p],
        episode.meshes[p],
    )


@compiled
def _supply(task: Task, episode: Any) -> Floats:
    supply = np.empty(task.n_sources)
    for p in range(task.n_sources):
        supply[p] = 0 if task.is_closed[p] else (episode.left + SLACK) // task.costs[p]
    return supply


@compiled
def _observe(copies: Copies, n: int) -> None:
    task, episode = copies.tasks[n], copies.episodes[n]
    n_sources, runs = task.n_sources, episode.n_runs
    scores = np.empty((episode.n_blocks, n_sources))
    for p in range(n_sources):
        centre, spread = episode.meshes[p, CENTRE], episode.meshes[p, SPREAD]
        for b in range(len(scores)):
            scores[b, p] = (copies.points[n, b, p] - centre) / spread
    factors = np.empty((task.n_solutions, 0 if task.is_labelled else task.n_factors))
    for i in range(len(factors)):
        for d in range(factors.shape[1]):
            factors[i, d] = task.shown[i, d] / (task.n_levels[d] - 1)
    tally = Tally(
        copies.solutions[n, :runs],
        copies.blocks[n, :runs],
        copies.losses[n, :runs],
        scores,
        np.arange(n_sources),
        factors,
        episode.counts[:n_sources],
        task.costs[:n_sources],
        _supply(task, episode) >= 1,
        task.budget,
        episode.left,
        episode.steps >= STEPS,
        episode.pick,
    )
    encode(tally, copies.observations[n], copies.solution_orders[n], copies.source_orders[n])


@compiled
def _judge(task: Task, episode: Any, thetas: Floats) -> None:
    """Average each solution's cost and its chance of being best over some values of θ."""
    k, losses = task.n_solutions, np.empty(MOST_SOLUTIONS)
    episode.costs[:], episode.preference[:] = 0.0, 0.0
    for draw in range(len(thetas)):
        exact_losses(task, thetas[draw], losses)
        least = losses[:k].min()
        for i in range(k):
            cost = regret(losses[i], least)
            episode.costs[i] += cost / episode.unit / len(thetas)
            if cost == 0:  # Every solution that ties for best is right.
                episode.preference[i] += 1 / len(thetas)


@compiled
def begin(copies: Copies, chosen: Ints, seeds: Ints, shares: Floats, ranges: Ranges) -> None:
    """Start the chosen copies, whose records hold zeros, on the problems with these seeds."""
    for place, n in enumerate(chosen):
        draw_task(copies.tasks, n, seeds[place], shares, ranges)
        task, episode = copies.tasks[n], copies.episodes[n]
        for key in range(_FIRST_SOURCE + task.n_sources):
            episode.streams[key] = new_stream(task.seed, _FIRST_KEY + key)[0]
        episode.left, episode.pick, episode.unit = task.budget, -1, cost_unit(copies.tasks, n)
        for p in range(task.n_sources):
            _buy(task, episode, p, task.in_hand[p])
        _judge(task, episode, task.truth.copy().reshape(1, MOST_SOURCES))
        for i in range(task.n_solutions):
            episode.is_best[i] = episode.preference[i]
        _observe(copies, n)


@compiled
def _run_blocks(copies: Copies, n: int, runs: Ints) -> None:
    """A solution with m runs is run on the first m blocks. Pairs of blocks mirror their θ."""
    task, episode = copies.tasks[n], copies.episodes[n]
    theta, noise = task.truth.copy(), np.empty(noise_size(task))
    for rank in range(runs.max()):
        block = episode.n_blocks
        for p in range(task.n_sources):
            level = 1 - episode.levels[p] if block % 2 else uniform(episode.streams[_THETA:])
            episode.levels[p], free = level, free_quantile(episode.meshes[p], level)
            copies.points[n, block, p], theta[p] = free, confined(task.families[p], free)
        if task.shares_noise:
            fill_noise(task, episode.streams[_SHARED:], noise)
        for i in range(len(runs)):
            if runs[i] > rank:
                run = episode.n_runs
                copies.solutions[n, run], copies.blocks[n, run] = i, block
                copies.losses[n, run] = run_loss(task, i, theta, noise, episode.streams[_OWN:])
                episode.n_runs += 1
        episode.n_blocks += 1


@compiled
def _posterior_draws(task: Task, episode: Any, count: int) -> Floats:
    thetas = np.empty((count, MOST_SOURCES))
    for theta in thetas:
        for p in range(MOST_SOURCES):
            theta[p] = task.truth[p]  # It stays only where the parameter is known.
        for p in range(task.n_sources):
            free = free_quantile(episode.meshes[p], uniform(episode.streams[_HINDSIGHT:]))
            theta[p] = confined(task.families[p], free)
    return thetas


@compiled
def advance(copies: Copies, chosen: Ints, actions: Action, draws: int) -> None:
    for n in chosen:
        task, episode = copies.tasks[n], copies.episodes[n]
        orders = copies.solution_orders[n], copies.source_orders[n]
        episode.pick = pick_of(actions[n], orders[0])
        if episode.steps < STEPS:
            costs, batch = task.costs[: task.n_sources], episode.left / (STEPS - episode.steps)
            supply, rounding = _supply(task, episode), episode.streams[_ROUNDING:]
            observations, runs = purchase(
                actions[n], orders, costs, supply, episode.left, batch, rounding
            )
            _run_blocks(copies, n, runs)  # Before the data, as in the full environment.
            for p, count in enumerate(observations):
                if count:
                    _buy(task, episode, p, count)
                episode.left -= count * costs[p]
            episode.left = max(episode.left - runs.sum(), 0.0)
            episode.steps += 1
            _observe(copies, n)
        else:
            episode.steps += 1
            if draws:
                _judge(task, episode, _posterior_draws(task, episode, draws))
