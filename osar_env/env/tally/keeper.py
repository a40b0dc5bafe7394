"""Keep a tally of a full environment's episode, and turn actions on it into purchases."""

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
from .differences import Tally
from .features import encode
from .layout import STEPS, Layout
from .spending import pick_of, purchase


class Sight(NamedTuple):
    features: Action
    solution_order: Ints
    source_order: Ints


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


class Keeper:
    """It must be shown every observation."""

    def __init__(self, description: Description, layout: Layout, seed: int) -> None:
        _require_room(description, layout)
        self._description, self._layout, self._rounding = description, layout, new_stream(seed, 0)
        self._posterior = TrackedPosterior(description.space)
        self._store = RunStore(description.space.dimension, 1)
        factors = description.factors
        # With more factors than a row holds, the solutions count as labels.
        factors = factors[:, : MOST_FACTORS * (factors.shape[1] <= MOST_FACTORS)]
        self._factors = np.ascontiguousarray(factors / factors.max(axis=0))
        self.steps, self.pick = 0, -1

    def update(self, observation: Observation) -> None:
        self._store.update(observation)
        self._observation = observation

    @property
    def left(self) -> float:
        return float(self._observation["budget_left"][0])

    @property
    def _supply(self) -> Floats:
        return np.asarray(self._observation["observations_left"], dtype=float)

    def sight(self, is_last: bool) -> Sight:
        description, layout, log = self._description, self._layout, self._store.log
        totals = self._observation["source_totals"]
        self._posterior.update(totals, samples_in(description.space, self._observation))
        _, firsts, blocks = np.unique(log.blocks, return_index=True, return_inverse=True)
        tally = Tally(
            log.solutions,
            blocks,
            description.sign * log.outputs[:, 0],
            np.ascontiguousarray(self._posterior.scores(log.points[firsts])),
            description.space.owners,
            self._factors,
            totals[:, 0].copy(),
            description.costs.astype(float),
            self._supply >= 1,
            description.budget,
            self.left,
            is_last,
            self.pick,
        )
        orders = np.empty(layout.solutions, np.int64), np.empty(layout.sources, np.int64)
        encode(tally, features := np.empty(layout.size, np.float32), *orders)
        return Sight(features, *orders)

    def _batch(self) -> float:
        """In a study a step is a round, of which there may be more or fewer than `STEPS`."""
        most = self._description.step_budget
        if self._description.in_rounds:
            return min(self.left / max(round(self.left / most), 1), most)
        return self.left / max(STEPS - self.steps, 1)

    def buy(self, action: Action, sight: Sight) -> list[Action]:
        """Take a step's pick, and return the full environment's actions that buy its batch."""
        description, costs = self._description, self._description.costs.astype(float)
        orders, batch = (sight.solution_order, sight.source_order), self._batch()
        bought = purchase(action, orders, costs, self._supply, self.left, batch, self._rounding)
        self.steps, self.pick = self.steps + 1, pick_of(action, sight.solution_order)
        counts, prices = np.concatenate(bought), np.append(costs, np.ones(description.n_solutions))
        if not counts.any():
            return []
        size = 1 if description.in_rounds else math.ceil(counts @ prices / description.step_budget)
        pieces = np.diff(np.ceil(np.outer(np.arange(size + 1), counts) / size), axis=0)
        return [
            description.action(x[: len(costs)], x[len(costs) :, None]) for x in pieces if x.any()
        ]
