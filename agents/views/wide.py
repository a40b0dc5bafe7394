"""A view whose options are groups, so that one policy plays any problem. See docs/views.md."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from osar_env.belief.value import error_slopes
from osar_env.belief.value.slopes import fill
from osar_env.support.numeric import Action, Flags, Floats, Ints

from .base import Scene, View
from .facts import facts_of

SINGLE_SOURCES = 4
WIDTHS = (2, 4, 8, 24, np.inf)
"""A search runs this many of the likeliest solutions, on shared seeds."""
UNTRIED = SINGLE_SOURCES + 1 + len(WIDTHS)
"""The slot that runs the likeliest of those that have no run yet, all on one seed."""
CENSUS_SHARE = 0.3
"""Of the budget, which that slot may spend in one step. Two steps would be on different seeds."""
ALONE = 2
"""The leader, and its closest rival, can also be run on seeds of their own."""
SLOTS = UNTRIED + 1 + ALONE
GROWTH, LEAST_BATCH = 0.25, 16.0
"""A step spends this share of all that was spent before it, and at least that."""
LAST_SHARE = 0.07
"""Of the budget. Steps shrink to it again at the end, so that a late leader is still checked."""


class _Groups(NamedTuple):
    """Each is (SLOTS,)."""

    present: Any
    is_source: Any
    is_alone: Any
    log_size: Any
    doubt: Any
    """The share of the doubt about the leader that its members' data or runs are to blame for."""
    log_doubt: Any
    log_growth: Any
    """A step's spending, over what its members have had."""
    preference: Any
    log_beyond: Any
    """The preference of the solutions that it leaves out."""
    untried: Any


class _Progress(NamedTuple):
    budget_left: float
    log_steps_left: float
    confidence: float
    simulated: float
    """The runs' share of the doubt about the leader."""
    closest_simulated: float
    """The same for its gap to the rival that has been run most."""
    log_runs: float
    data_share: float
    log_solutions: float
    has_factors: float
    follows_posterior: float


def _log(values: Any, scale: float) -> Any:
    return np.tanh(np.log(np.maximum(values, 1e-300)) / scale)


@lru_cache(maxsize=16)
def _shuffled(k: int) -> Ints:
    """Breaks ties, so that a search before any run is not of one corner of a grid."""
    return np.random.default_rng(0).permutation(k)


class WideView(View):
    layout, slot_features, global_features = "wide-1", len(_Groups._fields), len(_Progress._fields)
    pairs_runs = fits_any_shape = True

    @staticmethod
    def slots(n_sources: int) -> int:
        return SLOTS

    def encode(self) -> Action:
        description, scene = self._description, self.scene()
        facts, n_sources = facts_of(self.belief, scene.leader), description.n_sources
        on_data, runs = scene.totals[:, 0] * description.costs, scene.counts.sum(axis=1)
        rivals = scene.preference * (np.arange(len(runs)) != scene.leader) + 1e-300
        by_runs = rivals / rivals.sum() * facts.solutions.simulated
        by_data = facts.separation * scene.totals[:, 0] + 1e-300
        by_data = by_data / by_data.sum() * max(1 - by_runs.sum(), 0)
        by_runs[scene.leader] = by_runs.max()
        self._columns, self._left = facts.columns, scene.budget_left
        batch = self._next_batch(scene.budget_left)
        self._members = members = self._groups(scene, by_data / (on_data + description.costs))
        sizes, solutions = members.sum(axis=1), members[:, n_sources:]
        self._amounts = np.full(SLOTS, batch)
        self._amounts[UNTRIED] = max(batch, sizes[UNTRIED])
        doubt = (members @ np.append(by_data, by_runs)).clip(0, 1)
        preference, is_source = solutions @ scene.preference, np.arange(SLOTS) <= SINGLE_SOURCES
        groups = _Groups(
            present=np.ones(SLOTS),
            is_source=is_source,
            is_alone=np.arange(SLOTS) >= SLOTS - ALONE,
            log_size=_log(sizes, 4.0),
            doubt=doubt,
            log_doubt=1 + 2 * _log(doubt, 5.0),
            log_growth=_log(self._amounts / (members @ np.append(on_data, runs) + 1), 3.0),
            preference=preference,
            log_beyond=~is_source * (1 + 2 * _log(1 - preference, 6.0)),
            untried=solutions @ (runs == 0) / sizes.clip(1),
        )
        progress = _Progress(
            budget_left=2 * scene.budget_left / self.episode.starting_budget - 1,
            log_steps_left=_log(scene.budget_left / batch + 1, 3.0),
            confidence=2 * scene.confidence - 1,
            simulated=1 - 2 * by_data.sum(),
            closest_simulated=2 * facts.solutions.simulated[(runs * (rivals > 1e-6)).argmax()] - 1,
            log_runs=_log((runs.sum() + 1) / 100, 4.0),
            data_share=2 * on_data.sum() / (on_data.sum() + runs.sum() + 1) - 1,
            log_solutions=_log(len(runs) / 30, 3.0),
            has_factors=description.factors.shape[1] > 0,
            follows_posterior=description.follows_posterior,
        )
        self.targets = np.where(sizes > 0, 0, -1)
        table = np.column_stack([*groups, *self._advice(scene)]) * (sizes > 0)[:, None]
        return np.append(table, progress).clip(-1, 1).astype(np.float32)

    def _advice(self, scene: Scene) -> list[Floats]:
        return []

    def _next_batch(self, left: float) -> float:
        description = self._description
        least = max(min(LEAST_BATCH, description.budget / 8), 2.0)
        batch = max(GROWTH * (description.budget - left), least)
        batch = min(batch, max(left / 2.5, LAST_SHARE * description.budget, least))
        batch = max(left, 1e-9) if left < 1.3 * batch else batch
        return min(batch, description.step_budget) if description.in_rounds else batch

    def _groups(self, scene: Scene, doubt_per_cost: Floats) -> Flags:
        """(SLOTS, L + k): the sources and the solutions in each."""
        description, n_sources, k = self._description, len(doubt_per_cost), len(scene.preference)
        members = np.zeros((SLOTS, n_sources + k), dtype=bool)
        sources = np.flatnonzero(scene.observations_left > 0)
        ranked = sources[np.argsort(-doubt_per_cost[sources], kind="stable")][:SINGLE_SOURCES]
        members[np.arange(len(ranked)), ranked] = True
        members[SINGLE_SOURCES, sources] = len(sources) > 1
        order = n_sources + np.lexsort(
            (_shuffled(k), scene.losses, -scene.preference, np.arange(k) != scene.leader)
        )
        for n, (narrower, width) in enumerate(zip((0, *WIDTHS), WIDTHS, strict=False)):
            members[SINGLE_SOURCES + 1 + n, order[: int(min(width, k))]] = narrower < k
        untried = order[scene.counts.sum(axis=1)[order - n_sources] == 0]
        most = min(CENSUS_SHARE * description.budget, description.step_budget, self._left)
        members[UNTRIED, untried[: int(max(most, 1))]] = True
        members[np.arange(SLOTS - ALONE, SLOTS), order[:ALONE]] = True
        self._leader = order[0]
        return members

    def decode(self, action: Any) -> Action:
        """One of the equal steps of the full environment that buy the batch."""
        description = self._description
        n_sources = description.n_sources
        weights = (self.weights(action).clip(-1, 1) + 1.0) * self.mask()
        weights = weights if weights.any() else 1.0 * self.mask()
        amounts = self._amounts * weights / weights.sum()
        total = amounts.sum()
        steps = max(np.ceil(total / description.step_budget - 1e-9), 1.0)
        # The last batch also takes what rounding leaves over.
        is_last = total > self._left * (1 - 1e-6)
        self.until = -1.0 if is_last else self._left - total + total / steps / 2
        spending = self._divide(amounts / steps)
        runs = spending[n_sources:]
        if weights[SINGLE_SOURCES + 1 : -ALONE].any() and description.common_random_numbers:
            # Whole blocks, where the step can pay for them, and the leader is in each.
            runs = np.where(runs >= 1, runs.round(), runs)
            leader = self._leader - n_sources
            runs[leader] = max(runs[leader], runs.max() >= 0.02)
        cells = np.zeros(description.cell_shape)
        cells[np.arange(len(runs)), self._columns] = runs
        return description.action(spending[:n_sources] / description.costs, cells)

    def _divide(self, amounts: Floats) -> Floats:
        """(L + k,): each group's amount, divided equally among its members."""
        return np.asarray((amounts / self._members.sum(axis=1).clip(1)) @ self._members)


class AdvisedWideView(WideView):
    """The value of information that `descent` follows adds features, and divides each group."""

    layout, slot_features = "wide-advised-1", WideView.slot_features + 2

    def _advice(self, scene: Scene) -> list[Floats]:
        """A group's share of the best spending: of this step, and of all that is left."""
        self._slopes = slopes = error_slopes(self.belief)
        available = scene.observations_left > 0
        return [
            self._members @ fill(slopes.values, slopes.saturations, available, amount) / amount
            for amount in (self._amounts[0], max(scene.budget_left, 1.0))
        ]

    def _divide(self, amounts: Floats) -> Floats:
        """Within a group, each member gets what its information is worth."""
        values, saturations = self._slopes.values, self._slopes.saturations
        spending = np.zeros(len(values))
        for members, amount in zip(self._members, amounts, strict=True):
            if amount > 0:
                available = members[members]
                spending[members] += fill(values[members], saturations[members], available, amount)
        return spending
