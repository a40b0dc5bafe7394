"""The next batch: what the initial design still lacks, or else what the agent buys."""

import numpy as np

from ...core.description import Description
from ...core.problem import Problem
from ...env.block_ledger import BlockLedger, bootstraps_of
from ...env.fixed_ledger import FixedLedger
from ...env.ledger import SLACK
from ...env.purchase import purchase
from ...errors import InputError
from ...support.numeric import Ints, Observation
from ..record.entries import entropy_of
from ..record.journal import Event
from ..record.value_counts import kept_counts
from .replay import Replay

_MOST_FIRST_RUN = 50
"""Solutions."""
_MOST_HELD_BACK = 0.25
"""Of the budget."""


def next_ask(replay: Replay) -> Event | None:
    """None when the budget is spent, or while the initial design is awaited."""
    seen = replay.observation
    order = _initial_order(replay) if seen is None else _agents_order(replay, seen)
    if order is None:
        return None
    observations, cells = order
    event = {"kind": "ask", "observations": observations.tolist(), "cells": cells.tolist()}
    if isinstance(ledger := replay.ledger, FixedLedger):
        continuous = replay.description.continuous
        return event | {"moving_point": ledger.points[-1].tolist() if continuous else []}
    return event | (_new_blocks(replay, cells) if len(cells) else {})


def _new_blocks(replay: Replay, cells: Ints) -> Event:
    ledger, accounts = replay.ledger, replay.accounts
    assert isinstance(ledger, BlockLedger)
    ledger.blocks = accounts.blocks
    runs = ledger.place(cells, entropy_of(accounts.seed))
    assert runs.blocks is not None
    firsts = np.unique(runs.blocks, return_index=True)[1]
    bootstraps = bootstraps_of(replay.description.space, ledger.samples)
    kept = [[n, *kept_counts(bootstrap)] for n, bootstrap in bootstraps.items()]
    event = {"blocks": runs.blocks.tolist(), "block_points": runs.thetas[firsts].tolist()}
    return event | ({"tallies": kept} if kept else {})


def _initial_order(replay: Replay) -> tuple[Ints, Ints] | None:
    """Runs that follow the posterior, or lie at the moving point, wait for the first data."""
    accounts, description, ledger = replay.accounts, replay.description, replay.ledger
    stage, columns = accounts.stages[-1], description.cell_shape[1]
    # A failure stands in for a run only once there is an output to compare it with.
    some_work = any(entry.output is not None for entry in accounts.counted())
    coming = [e for e in accounts.entries if e.awaited or (some_work and e.paid and e.counts)]
    cells = np.sort(np.array(replay.missing(coming)[0], dtype=np.int64))
    wanted = replay.initial_observations - ledger.bought - accounts.awaited
    wanted = np.clip(wanted, 0, stage.supply).astype(np.int64)
    if wanted.any():
        cells = cells[(cells % columns < len(description.points))]
    else:
        replay.require_posterior()
    if not (wanted.any() or len(cells)):
        return None
    problem, made = accounts.problem, sum(e.paid and e.is_own for e in coming)
    needed = ledger.spent + made + stage.reserved + wanted @ description.costs + len(cells)
    # Data that were told unasked do not stand in the way of a first answer.
    if (accounts.history.version or accounts.sunk) and needed > description.budget + SLACK:
        raise _beyond_the_budget(problem, needed)
    return wanted, cells


def _beyond_the_budget(problem: Problem, needed: float) -> InputError:
    return InputError(
        f"An answer needs first runs, and the budget of {problem.budget:g} does not reach that "
        f"far. Raise it to {needed * problem.run_cost:g} or more, and accept that."
    )


def _first_runs(description: Description) -> Ints:
    """Two runs of each solution, or of a spread of them, for an agent that has bought only data."""
    k = description.n_solutions
    return np.linspace(0, k - 1, min(k, _MOST_FIRST_RUN)).astype(np.int64).repeat(2)


def _agents_order(replay: Replay, observation: Observation) -> tuple[Ints, Ints] | None:
    left, observations_left = observation["budget_left"][0], observation["observations_left"]
    accounts, description = replay.accounts, replay.description
    has_runs = accounts.counted() or any(entry.awaited for entry in accounts.entries)
    no_data, first_runs = np.zeros(description.n_sources, dtype=np.int64), _first_runs(description)
    if left + SLACK < 1 and not observations_left.any():
        if has_runs:
            return None
        if accounts.history.version or accounts.sunk:
            raise _beyond_the_budget(accounts.problem, replay.spent + len(first_runs))
        return no_data, first_runs  # Data that were told unasked do not stand in the way.
    uniform = np.random.default_rng([accounts.seed, 0, len(accounts.stages) - 1]).random()
    action = replay.agent.act(observation)
    observations, cells = purchase(description, action, left, observations_left, uniform)
    # There is no answer without runs, so the price of the first ones is held back.
    room = left - max(min(len(first_runs), _MOST_HELD_BACK * description.budget), 1)
    if has_runs or len(cells) or left < 1 or (cost := observations @ description.costs) <= room:
        return observations, cells
    if (observations := (observations * max(room, 0) / cost).astype(np.int64)).any():
        return observations, cells
    kept = np.linspace(0, len(first_runs) - 1, min(len(first_runs), int(left + SLACK)))
    return no_data, first_runs[kept.astype(int)]
