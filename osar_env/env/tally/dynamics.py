"""The rules of the procedural environments. Each stage handles the `chosen` copies in one call.

Numba optimises a function again inside each of its callers. So the stages do not call each other,
and `batch.py` puts them in order.
"""

from typing import Any

import numpy as np

from ...problems.procedural.drawn import MOST_TOLD, Drawn
from ...problems.procedural.generator import (
    Ranges,
    draw_task,
    prior_draw,
    regret,
    unit_draws,
    unit_of,
)
from ...problems.procedural.simulators import (
    exact_losses,
    fill_noise,
    noise_size,
    run_loss,
    tell_draws,
    told_sources,
)
from ...problems.procedural.task import MOST_SOLUTIONS, MOST_SOURCES, Task
from ...support.fast.compiling import compiled, compiled_helper
from ...support.fast.streams import new_stream, uniform
from ...support.numeric import Action, Floats, Ints
from ..ledger import SLACK
from .features import encode
from .history import History
from .posterior import CENTRE, SPREAD, confined, free_quantile, free_unit, observed_total, weigh
from .raw import encode_raw
from .spending import pick_of, purchase
from .state import (
    FIRST_SOURCE_STREAM,
    HINDSIGHT_STREAM,
    OWN_STREAM,
    ROUNDING_STREAM,
    SHARED_STREAM,
    THETA_STREAM,
    Episode,
    State,
)

_TRUTH_KEY, _FIRST_STREAM_KEY = 15, 16


@compiled_helper
def _buy(task: Task, episode: Episode, source: int, count: int) -> None:
    family = task.families[source]
    stream = episode.streams[FIRST_SOURCE_STREAM + source :]
    episode.counts[source] += count
    episode.totals[source] += observed_total(family, task.truth[source], count, stream)
    weigh(
        family,
        task.lower[source],
        task.upper[source],
        episode.counts[source],
        episode.totals[source],
        episode.meshes[source],
    )


@compiled_helper
def _supply(task: Task, episode: Episode) -> Floats:
    """(L,): how many more observations can be bought of each source."""
    supply = np.empty(task.n_sources)
    for p in range(task.n_sources):
        supply[p] = 0 if task.is_closed[p] else (episode.left + SLACK) // task.costs[p]
    return supply


@compiled
def begin(
    state: State, chosen: Ints, seeds: Ints, shares: Floats, ranges: Ranges, drawn: bool
) -> None:
    """Draw problems and their data in hand, into records that hold zeros.

    `seeds` is (copies, 2): of each problem, and of its episode. If they differ, θ₀ is drawn anew.
    """
    for n in chosen:
        problem_seed, episode_seed = seeds[n, 0], seeds[n, 1]
        draw_task(state.tasks, n, problem_seed, shares, ranges)
        task, episode = state.tasks[n], state.episodes[n]
        if episode_seed != problem_seed:
            prior_draw(task, new_stream(episode_seed, _TRUTH_KEY), task.truth)
        for key in range(FIRST_SOURCE_STREAM + task.n_sources):
            episode.streams[key] = new_stream(episode_seed, _FIRST_STREAM_KEY + key)[0]
        episode.left = task.budget
        episode.pick = -1
        episode.n_told = told_sources(task) if drawn else 0
        for p in range(task.n_sources):
            _buy(task, episode, p, task.in_hand[p])


@compiled_helper
def _open_block(state: State, n: int, theta: Floats) -> None:
    """Draw the next block's `theta` from the posterior. Pairs of blocks mirror each other."""
    task, episode = state.tasks[n], state.episodes[n]
    for p in range(task.n_sources):
        if episode.n_blocks % 2:
            episode.levels[p] = 1 - episode.levels[p]
        else:
            episode.levels[p] = uniform(episode.streams[THETA_STREAM:])
        free = free_quantile(episode.meshes[p], episode.levels[p])
        state.points[n, episode.n_blocks, p] = free
        theta[p] = confined(task.families[p], free)


@compiled
def spend(state: State, chosen: Ints, actions: Action) -> None:
    """Take each copy's pick and, but in the last step, buy its batch.

    A solution with m runs is run on the first m of the new blocks. The runs come before the data,
    as in the full environment.
    """
    drawn = Drawn(totals=np.zeros(MOST_TOLD), counts=np.zeros(MOST_TOLD))
    for n in chosen:
        task, episode = state.tasks[n], state.episodes[n]
        orders = state.solution_orders[n], state.source_orders[n]
        episode.pick = pick_of(actions[n], orders[0])
        steps_left = episode.n_steps - episode.steps
        episode.steps += 1
        if not steps_left:
            continue
        observations, runs = purchase(
            actions[n],
            orders,
            task.costs[: task.n_sources],
            _supply(task, episode),
            episode.left,
            episode.left / steps_left,
            episode.streams[ROUNDING_STREAM:],
        )

        first_run = episode.n_runs
        theta = task.truth.copy()  # It stays only where the parameter is known.
        noise = np.empty(noise_size(task))
        own_stream = episode.streams[OWN_STREAM:]
        for rank in range(runs.max()):
            _open_block(state, n, theta)
            if task.shares_noise:
                fill_noise(task, episode.streams[SHARED_STREAM:], noise)
            is_told = not episode.n_told
            for solution in range(len(runs)):
                if runs[solution] <= rank:
                    continue
                run = episode.n_runs
                state.solutions[n, run] = solution
                state.blocks[n, run] = episode.n_blocks
                state.losses[n, run] = run_loss(task, solution, theta, noise, own_stream)
                if not is_told:
                    tell_draws(task, theta, noise, drawn)
                    is_told = task.shares_noise  # The block's other runs then draw the same.
                for p in range(episode.n_told):
                    excess = drawn.totals[p] - drawn.counts[p] * theta[p]
                    state.reports[n, run, p, 0] = excess / free_unit(task.families[p], theta[p])
                    state.reports[n, run, p, 1] = drawn.counts[p]
                episode.n_runs += 1
            episode.n_blocks += 1

        for p, count in enumerate(observations):
            if count:
                _buy(task, episode, p, count)
                episode.left -= count * task.costs[p]
        episode.left = max(episode.left - (episode.n_runs - first_run), 0.0)


@compiled
def history_of(state: State, n: int) -> History:
    """What the agent of one copy has seen."""
    task, episode = state.tasks[n], state.episodes[n]
    n_sources, n_runs = task.n_sources, episode.n_runs
    supply = _supply(task, episode)
    scores = np.empty((episode.n_blocks, n_sources))
    owners = np.empty(n_sources, np.int64)
    is_open = np.empty(n_sources, np.bool_)
    for p in range(n_sources):
        owners[p] = p
        is_open[p] = supply[p] >= 1
        centre, spread = episode.meshes[p, CENTRE], episode.meshes[p, SPREAD]
        for block in range(episode.n_blocks):
            scores[block, p] = (state.points[n, block, p] - centre) / spread
    draw_sums = np.empty((episode.n_told, n_runs))
    draw_counts = np.empty((episode.n_told, n_runs))
    for p in range(episode.n_told):
        for run in range(n_runs):
            draw_sums[p, run] = state.reports[n, run, p, 0] / episode.meshes[p, SPREAD]
            draw_counts[p, run] = state.reports[n, run, p, 1]
    factors = np.empty((task.n_solutions, 0 if task.is_labelled else task.n_factors))
    for i in range(len(factors)):
        for d in range(factors.shape[1]):
            factors[i, d] = task.shown[i, d] / (task.n_levels[d] - 1)
    return History(
        solutions=state.solutions[n, :n_runs],
        blocks=state.blocks[n, :n_runs],
        losses=state.losses[n, :n_runs],
        scores=scores,
        draw_sums=draw_sums,
        draw_counts=draw_counts,
        owners=owners,
        factors=factors,
        counts=episode.counts[:n_sources],
        costs=task.costs[:n_sources],
        is_open=is_open,
        budget=task.budget,
        left=episode.left,
        is_last=episode.steps >= episode.n_steps,
        pick=episode.pick,
    )


@compiled
def observe_tally(state: State, chosen: Ints) -> None:
    for n in chosen:
        history = history_of(state, n)
        encode(history, state.observations[n], state.solution_orders[n], state.source_orders[n])


@compiled
def observe_raw(state: State, chosen: Ints) -> None:
    for n in chosen:
        history = history_of(state, n)
        encode_raw(history, state.observations[n], state.solution_orders[n], state.source_orders[n])


@compiled_helper
def _posterior_draws(task: Task, episode: Episode, count: int) -> Floats:
    """(count, `MOST_SOURCES`). With a count of 0 it is θ₀ alone."""
    thetas = np.empty((max(count, 1), MOST_SOURCES))
    for draw in range(len(thetas)):
        for p in range(MOST_SOURCES):
            if count and p < task.n_sources:
                level = uniform(episode.streams[HINDSIGHT_STREAM:])
                thetas[draw, p] = confined(
                    task.families[p], free_quantile(episode.meshes[p], level)
                )
            else:
                thetas[draw, p] = task.truth[p]
    return thetas


@compiled
def judge(tasks: Any, episodes: Any, chosen: Ints, draws: int) -> None:
    """Average each solution's cost, and its chance of being best, over draws of the posterior.

    With no `draws` they are at θ₀. The first call of an episode also finds its unit of cost.
    """
    for n in chosen:
        task, episode = tasks[n], episodes[n]
        thetas = _posterior_draws(task, episode, draws)
        if not episode.unit:
            episode.unit = unit_of(exact_losses(task, unit_draws(task)))
        losses = exact_losses(task, thetas)
        for solution in range(MOST_SOLUTIONS):
            episode.costs[solution] = 0.0
            episode.preference[solution] = 0.0
        for draw in range(len(thetas)):
            least = losses[draw].min()
            for solution in range(task.n_solutions):
                cost = regret(losses[draw, solution], least)
                episode.costs[solution] += cost / episode.unit / len(thetas)
                if cost == 0:  # Every solution that ties for best is right.
                    episode.preference[solution] += 1 / len(thetas)
