"""Follow a full environment's episode, to observe it and buy in it as a procedural id does."""

import math
from typing import NamedTuple

import numpy as np

from ...belief.inputs.raw import samples_in
from ...belief.inputs.tracking import TrackedPosterior
from ...belief.joint.runs import RunStore
from ...core.description import Description
from ...errors import UnsuitableAgentError
from ...problems.procedural.task import MOST_FACTORS
from ...support.fast.streams import new_stream
from ...support.numeric import Action, Floats, Ints, Observation
from .features import encode
from .history import History
from .layout import Layout, Setting
from .raw import encode_raw
from .run_table import RunTable, run_tables
from .spending import pick_of, purchase


class Sight(NamedTuple):
    """A flat observation, with what each of its rows holds, and what it was made from."""

    features: Action
    solution_order: Ints
    source_order: Ints
    history: History

    def runs(self, length: int | None = None) -> RunTable:
        orders = self.solution_order[None], self.source_order[None]
        return run_tables([self.history], *orders, length).first()


def _require_room(description: Description, layout: Layout) -> None:
    if description.n_solutions > layout.solutions or description.n_sources > layout.sources:
        raise UnsuitableAgentError(
            f"A tally has room for {layout.solutions} solutions and {layout.sources} sources, but "
            f"this problem has {description.n_solutions:,} and {description.n_sources}. "
            "Use descent."
        )
    if description.limits or not description.follows_posterior:
        raise UnsuitableAgentError(
            "A tally needs the posterior design, and no constraints. Use descent."
        )


def _unit_factors(description: Description) -> Floats:
    """(k, D), from 0 to 1. With more factors than a row holds, the solutions count as labels."""
    factors = description.factors
    if factors.shape[1] > MOST_FACTORS:
        return np.empty((description.n_solutions, 0))
    return np.ascontiguousarray(factors / factors.max(axis=0))


class Tracker:
    """It must be shown every observation."""

    def __init__(
        self, description: Description, layout: Layout, setting: Setting, seed: int
    ) -> None:
        _require_room(description, layout)
        self._description = description
        self._layout = layout
        self._setting = setting
        self._rounding = new_stream(seed, 0)
        self._posterior = TrackedPosterior(description.space)
        self._store = RunStore(description.space.dimension, 1)
        self._factors = _unit_factors(description)
        self.steps = 0
        self.pick = -1

    def update(self, observation: Observation) -> None:
        self._store.update(observation)
        self._observation = observation

    @property
    def left(self) -> float:
        return float(self._observation["budget_left"][0])

    @property
    def _supply(self) -> Floats:
        return np.asarray(self._observation["observations_left"], dtype=float)

    def _history(self, is_last: bool) -> History:
        description, log = self._description, self._store.log
        totals = self._observation["source_totals"]
        self._posterior.update(totals, samples_in(description.space, self._observation))
        _, first_runs, blocks = np.unique(log.blocks, return_index=True, return_inverse=True)
        draw_sums = draw_counts = np.empty((0, len(blocks)))
        if self._setting.drawn and log.tells_draws:
            draw_sums, draw_counts = self._posterior.draw_scores(log.points, log.drawn, log.draws)
        return History(
            solutions=log.solutions,
            blocks=blocks,
            losses=description.sign * log.outputs[:, 0],
            scores=np.ascontiguousarray(self._posterior.scores(log.points[first_runs])),
            draw_sums=draw_sums,
            draw_counts=draw_counts,
            owners=description.space.owners,
            factors=self._factors,
            counts=totals[:, 0].copy(),
            costs=description.costs.astype(float),
            is_open=self._supply >= 1,
            budget=description.budget,
            left=self.left,
            is_last=is_last,
            pick=self.pick,
        )

    def sight(self, is_last: bool) -> Sight:
        layout = self._layout
        sight = Sight(
            features=np.empty(layout.size, np.float32),
            solution_order=np.empty(layout.solutions, np.int64),
            source_order=np.empty(layout.sources, np.int64),
            history=self._history(is_last),
        )
        encoder = encode_raw if layout.raw else encode
        encoder(sight.history, sight.features, sight.solution_order, sight.source_order)
        return sight

    def _batch(self) -> float:
        """In a study a step is a round, of which there may be more or fewer than the steps."""
        most = self._description.step_budget
        if self._description.in_rounds:
            return min(self.left / max(round(self.left / most), 1), most)
        return self.left / max(self._setting.steps - self.steps, 1)

    def buy(self, action: Action, sight: Sight) -> list[Action]:
        """Take a step's pick, and return the full environment's actions that buy its batch."""
        description = self._description
        costs = description.costs.astype(float)
        orders = sight.solution_order, sight.source_order
        observations, runs = purchase(
            action, orders, costs, self._supply, self.left, self._batch(), self._rounding
        )
        self.steps += 1
        self.pick = pick_of(action, sight.solution_order)
        counts = np.append(observations, runs)
        if not counts.any():
            return []
        # One step of the full environment may be too small for the batch.
        price = observations @ costs + runs.sum()
        n_pieces = 1 if description.in_rounds else math.ceil(price / description.step_budget)
        bought_so_far = np.ceil(np.outer(np.arange(n_pieces + 1), counts) / n_pieces)
        return [
            description.action(piece[: len(costs)], piece[len(costs) :, None])
            for piece in np.diff(bought_so_far, axis=0)
            if piece.any()
        ]
