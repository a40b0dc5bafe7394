"""Play a study's events through the environment's ledger, to bring an agent up to date.

Nothing else about a study is kept, so reopening it cannot change an answer. Whatever was told
between two asks is taken in together and in a fixed order, so neither can the timing of workers.
"""

from itertools import groupby
from typing import Any

import numpy as np

from ..belief import Belief
from ..belief.inputs.following import FEWEST_WITHOUT_BOUNDS
from ..description import Description
from ..env.block_ledger import BlockLedger, too_few_observations
from ..env.design import new_ledger
from ..env.fixed_ledger import FixedLedger
from ..env.ledger import SLACK, Runs
from ..env.purchase import purchase
from ..numeric import Ints, Observation
from ..problem import Problem
from .accounts import Accounts, Event


class Replay:
    def __init__(
        self, problem: Problem, description: Description, agent: Any, seed: int, events: list[Event]
    ) -> None:
        self._problem, self._description, self._seed = problem, description, seed
        self.agent = agent
        agent.reset(description, seed=seed)
        self.accounts = Accounts(problem, description, seed, [])
        self.ledger = new_ledger(problem, description, self.accounts.supply())
        self._initial_observations, self._initial_cells = self.ledger.initial_order()
        own = getattr(agent, "belief", None)
        self.belief = own if isinstance(own, Belief) else Belief(description)
        self.observation: Observation | None = None
        """None until the initial design has been told."""
        self._recorded_runs: set[int] = set()
        self._recorded_batches = [0] * description.n_sources
        self._asks = 0
        for event in events:
            if event["kind"] == "ask":
                self._catch_up()
                if self.observation is not None:
                    agent.act(self.observation)  # Its state and random numbers move on as they did.
                self._asks += 1
            self.accounts.apply(event)
        self._catch_up()

    def _catch_up(self) -> None:
        accounts, ledger = self.accounts, self.ledger
        for n, source in enumerate(self._description.space.sources):
            if batches := accounts.told[n][self._recorded_batches[n] :]:
                totals = np.zeros_like(ledger.totals)
                totals[n] = source.totals(np.concatenate(batches))
                ledger.record_observations(totals[:, 0].astype(np.int64), totals)
                self._recorded_batches[n] = len(accounts.told[n])
        begun = self.observation is not None or len(accounts.outputs) >= len(self._initial_cells)
        follows = isinstance(ledger, BlockLedger)
        if follows and not begun:
            return  # The first observation must list all the initial runs.
        runs = sorted(accounts.outputs.keys() - self._recorded_runs)
        self._recorded_runs.update(runs)
        for group in self._groups(runs):
            solutions, thetas = zip(*map(accounts.solution_and_theta, group), strict=True)
            made = Runs(
                np.array([accounts.cells[run] for run in group]),
                np.array(solutions),
                np.array(thetas),
                np.array([accounts.blocks[run] for run in group]) if follows else None,
            )
            ledger.record_runs(made, np.array([accounts.outputs[run] for run in group]))
            if self.observation is not None:
                self._show()
        if begun:
            self._show()

    def _groups(self, runs: list[int]) -> list[list[int]]:
        """As much as one observation can tell: one moving point, or one list of runs."""
        if isinstance(self.ledger, BlockLedger):
            size = self.ledger.capacity
            return [runs[start : start + size] for start in range(0, len(runs), size)]
        return [list(group) for _, group in groupby(runs, self.accounts.moving_points.__getitem__)]

    def _show(self) -> None:
        """What is awaited counts as spent, so that it cannot be promised twice."""
        accounts, costs = self.accounts, self._description.costs
        observation = self.ledger.observation()
        reserved = accounts.awaited @ costs + len(accounts.cells) - len(accounts.outputs)
        observation["budget_left"] = left = (observation["budget_left"] - reserved).clip(0)
        observation["observations_left"] = np.minimum(accounts.supply(), (left + SLACK) // costs)
        self.observation = observation
        self.belief.update(observation)
        if hasattr(self.agent, "observe"):
            self.agent.observe(observation)

    def next_ask(self) -> Event | None:
        """None when the budget is spent, or while the initial design is awaited."""
        order = (
            self._initial_ask() if self.observation is None else self._agents_ask(self.observation)
        )
        if order is None:
            return None
        observations, cells = order
        event = {"kind": "ask", "observations": observations.tolist(), "cells": cells.tolist()}
        if isinstance(self.ledger, FixedLedger):
            continuous = self._description.continuous
            return event | {"moving_point": self.ledger.points[-1].tolist() if continuous else []}
        return event | (self._new_blocks(cells) if len(cells) else {})

    def _new_blocks(self, cells: Ints) -> Event:
        assert isinstance(self.ledger, BlockLedger)
        self.ledger.blocks = len(self.accounts.block_points)  # Awaited ones are taken too.
        runs = self.ledger.place(cells, int(np.random.default_rng([self._seed, 2]).integers(2**63)))
        assert runs.blocks is not None
        firsts = np.unique(runs.blocks, return_index=True)[1]
        return {"blocks": runs.blocks.tolist(), "block_points": runs.thetas[firsts].tolist()}

    def _initial_ask(self) -> tuple[Ints, Ints] | None:
        """Runs at the moving point wait for the first data, which give it its place."""
        accounts, cells = self.accounts, self._initial_cells
        wanted = np.clip(self._initial_observations - self.ledger.bought, 0, accounts.supply())
        if self._description.follows_posterior:
            return self._initial_blocks(wanted.astype(np.int64))
        n_columns = self._description.cell_shape[1]
        moving = (cells % n_columns == n_columns - 1) & self._description.continuous
        if not accounts.cells:
            return wanted.astype(np.int64), cells[~moving] if wanted.any() else cells
        if len(accounts.cells) < len(cells):
            return np.zeros_like(accounts.awaited), cells[moving]
        return None

    def _initial_blocks(self, wanted: Ints) -> tuple[Ints, Ints] | None:
        """All runs wait for the first data."""
        accounts, cells = self.accounts, self._initial_cells
        if accounts.cells:
            return None
        if wanted.any() and not self._asks:
            return wanted, cells[:0]
        for n, source in enumerate(self._description.space.sources):
            if not source.bounded and self.ledger.totals[n, 0] < FEWEST_WITHOUT_BOUNDS:
                raise too_few_observations(source.name)
        return 0 * wanted, cells

    def _agents_ask(self, observation: Observation) -> tuple[Ints, Ints] | None:
        left, observations_left = observation["budget_left"][0], observation["observations_left"]
        if left + SLACK < 1 and not observations_left.any():
            return None
        uniform = np.random.default_rng([self._seed, 0, self._asks]).random()
        action = self.agent.act(observation)
        return purchase(self._description, action, left, observations_left, uniform)
