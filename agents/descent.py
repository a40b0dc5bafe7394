"""Error descent: spend where the chance of a wrong answer falls fastest.

The belief gives that chance's slope in each purchase. Each slope shrinks as more is bought, so the
best use of an amount makes all slopes equal (`Worth.split`). That is the balance of Song and Kim's
(2025) allocation program, found at today's posterior and not in the limit.

There are k solutions and L sources.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osar_env import Action, Agent, Belief, Description, InputError, Observation


@dataclass
class Pace:
    """On the posterior design. Chosen on training problems: see `benchmarks/tuning.py`."""

    first_observations: float = 20.0
    """For each solution, since more solutions lie closer together."""
    first_data_share: float = 0.15
    """The first batch tops each source up to that many observations, within this share."""
    first_blocks: float = 6.0
    first_run_share: float = 0.08
    """It runs every solution that often, within this share of the budget."""
    census_share: float = 0.25
    """Every solution is run at least once, if that costs at most this share."""
    growth: float = 0.25
    """Each later batch is this share of all that was spent before it."""
    last_share: float = 0.05
    """Of the budget, in the last batch."""
    least_batch: float = 12.0
    least_run_share: float = 0.3
    trusted_runs: float = 300.0
    """Runs get that share of a batch until there are this many, since few may hide rare events."""


PACE = Pace()
_DEFAULT_STEPS, _STUDY_STEPS = 25, 4
"""A study's rounds take days, so its batches grow as if it had at most this many `steps`."""
_RUNS_PER_BASELINE_RUN = 3
"""Of the leader. A report compares its answer with the baseline, so that is run too."""
_GUIDED_SHARE = 0.75
"""Of a first batch's runs, if a study was given earlier ones."""
_CHECKING_SHARE, _CHECKING_RUNS = 0.6, 40
"""With constraints, up to this share of a batch's runs brings likely answers up to so many."""
_WORTH_OF_FEASIBLE = 0.02
"""Beside being best. The belief chooses its answer by the same product."""
_ROUND_PER_DATA = 5
"""A round that is too large is cut, but its data keep one part in this many."""


class _Batch(NamedTuple):
    on_data: np.ndarray
    """(L,): what is spent on each source."""
    runs: np.ndarray
    """(k,): whole numbers."""


class Descent(Agent):
    """The recommended agent: spends where the chance of a wrong answer falls fastest.

    Args:
        steps: Plan about this many times, with smaller batches if the budget is small.
        exploration: The share of the budget that goes evenly to every source and solution,
            whatever the model says. It makes the agent consistent.
    """

    belief: Belief
    design = "posterior"
    skips_initial_runs = True

    def __init__(self, steps: int = _DEFAULT_STEPS, exploration: float = 0.02) -> None:
        if isinstance(steps, bool) or not (isinstance(steps, int | np.integer) and steps >= 1):
            raise InputError(f"steps must be a whole number of at least 1, not {steps!r}.")
        if not (isinstance(exploration, float | np.floating) and 0 < exploration < 1):
            raise InputError(f"exploration must lie between 0 and 1, not {exploration!r}.")
        self.steps = int(steps)
        self.exploration = float(exploration)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._starting_budget: float | None = None
        self._owed: list[Action] = []
        """The steps that the latest batch has yet to take."""

    def act(self, observation: Observation) -> Action:
        self.belief.update(observation)
        is_first = self._starting_budget is None
        self._starting_budget = self._starting_budget or observation["budget_left"][0]
        if not self.description.follows_posterior:
            return self._on_a_fixed_design(observation, self._starting_budget / self.steps)
        if not self._owed:
            if is_first or not observation["counts"].any():
                batch = self._first_batch(observation)
            else:
                batch = self._later_batch(observation)
            self._owed = (
                self._as_round(batch) if self.description.in_rounds else self._as_steps(batch)
            )
        return self._owed.pop(0)

    def _on_a_fixed_design(self, observation: Observation, amount: float) -> Action:
        description = self.description
        amount = min(description.step_budget, amount)
        explored = self.exploration * amount
        available = observation["observations_left"] > 0
        worth = self.belief.worth()
        on_data, on_runs = worth.split(amount - explored, available)
        on_data[available] += explored / 2 / len(available)
        runs = self.belief.cells(on_runs, worth.columns)
        runs += self.belief.cells(np.full(len(runs), explored / 2 / len(runs)))
        return description.action(on_data / description.costs, runs)

    @property
    def _takes_census(self) -> bool:
        """Whether every solution is to be run at least once."""
        return self.description.n_solutions <= PACE.census_share * self.description.budget

    def _best_runs(self, amount: float) -> np.ndarray:
        """(k,): the best use of an amount on runs alone."""
        no_source = np.zeros(self.description.n_sources, dtype=bool)
        return np.asarray(self.belief.worth().split(amount, no_source)[1])

    def _first_batch(self, observation: Observation) -> _Batch:
        """Some data, so that the first runs are made near θ₀, and a few runs of every solution."""
        description = self.description
        k = description.n_solutions
        for_each_source = PACE.first_data_share * description.budget / max(description.n_sources, 1)
        enough = np.minimum(PACE.first_observations * k, for_each_source / description.costs)
        lacking = np.floor(enough - observation["source_totals"][:, 0])
        on_data = description.costs * np.minimum(lacking, observation["observations_left"]).clip(0)

        total_runs = max(PACE.first_run_share * description.budget, min(2 * k, PACE.least_batch))
        # Labels tell nothing of each other.
        if self._takes_census and not description.factors.size:
            total_runs = max(total_runs, k)
        blocks = min(PACE.first_blocks, total_runs / k, observation["budget_left"][0] / k)
        runs = np.full(k, blocks if blocks < 1 else round(blocks), dtype=float)
        has_earlier_runs = observation.get("run_origins", np.zeros(0)).any()
        if not has_earlier_runs:
            return _Batch(on_data, self._whole(runs, leader=int(self.rng.integers(k))))
        # Earlier runs say where to look. They may be of another model, so some runs go everywhere.
        runs = self._best_runs(_GUIDED_SHARE * runs.sum()) + (1 - _GUIDED_SHARE) * runs
        return _Batch(on_data, self._whole(runs, self.belief.recommendation()))

    def _batch_size(self, left: float) -> float:
        description = self.description
        steps = self.steps
        most = left
        if description.in_rounds:
            steps = min(steps, _STUDY_STEPS)
            most = min(left, description.step_budget)
        grown = PACE.growth * _DEFAULT_STEPS / steps * (description.budget - left)
        # Batches shrink again at the end, so that a late change of leader is still checked.
        shrunk = max(left / 2, PACE.last_share * description.budget)
        size = max(min(grown, shrunk), PACE.least_batch)
        return min(size, most)

    def _later_batch(self, observation: Observation) -> _Batch:
        """A part of the best use of all that is left."""
        left = observation["budget_left"][0]
        available = observation["observations_left"] > 0
        counts = observation["counts"][:, 0]
        size = self._batch_size(left)
        explored = self.exploration / 2 * size  # On data, and as much again on runs.

        worth = self.belief.worth()
        data_share = worth.split(left, available)[0].sum() / max(left, 1)
        least_runs = min(PACE.least_run_share * size, max(PACE.trusted_runs - counts.sum(), 0))
        for_data = min(data_share * size, size - least_runs)
        if left < 2:  # One run alone compares nothing, and cheap data would take many steps.
            for_data = left if available.any() else 0.0
        on_data = worth.split_data(for_data, available)
        on_data = on_data + np.where(available, explored / max(len(available), 1), 0.0)

        runs = worth.split(size - for_data, np.zeros_like(available))[1] + explored / len(counts)
        if self._takes_census:  # No model can foresee a needle. It is done with a batch to spare.
            pace = min(2 * size / max(left, 1), 1)
            runs[counts == 0] = np.maximum(runs[counts == 0], pace)
        # A constraint that all solutions meet alike changes nothing.
        if self.description.limits and np.ptp(self.belief.feasibility()):
            checks = self._checks(counts, _CHECKING_SHARE * runs.sum())
            runs = checks + runs * (1 - checks.sum() / max(runs.sum(), 1))
        return _Batch(on_data, self._whole(runs, self.belief.recommendation()))

    def _checks(self, counts: np.ndarray, room: float) -> np.ndarray:
        """(k,): runs for the likeliest solutions that have had too few to become the answer.

        Near a target, a crowd looks feasible after a few lucky runs. A run more for each of them
        would leave none well enough known.
        """
        promise = (self.belief.good_enough() + _WORTH_OF_FEASIBLE) * self.belief.feasibility()
        is_likelier = promise > promise[self.belief.recommendation()]
        wanted = np.where(is_likelier, np.maximum(_CHECKING_RUNS - counts, 0), 0)
        order = np.argsort(-promise, kind="stable")
        checks = np.zeros(len(counts))
        checks[order] = np.diff(np.minimum(wanted[order].cumsum(), room), prepend=0)
        return checks

    def _whole(self, runs: np.ndarray, leader: int) -> np.ndarray:
        """Contenders are rounded alike, to share their blocks. Of the rest, a sample joins them."""
        own_offsets = self.rng.random(len(runs))
        shared_offset = self.rng.random()
        runs = np.floor(runs + np.where(runs < 1, own_offsets, shared_offset))
        runs[leader] = runs.max()
        if (baseline := self.description.baseline) is not None:
            runs[baseline] = max(runs[baseline], np.ceil(runs.max() / _RUNS_PER_BASELINE_RUN))
        return np.asarray(runs)

    def _as_round(self, batch: _Batch) -> list[Action]:
        """A round holds a whole batch, and its data give way if that is too large."""
        description = self.description
        most = description.step_budget
        room = max(most - batch.runs.sum(), most / _ROUND_PER_DATA)
        observations = batch.on_data / description.costs
        observations *= room / max(batch.on_data.sum(), room)
        return [description.action(observations, batch.runs[:, None])]

    def _as_steps(self, batch: _Batch) -> list[Action]:
        """Steps are free, so the batch's runs wait for its data."""
        description = self.description
        observations = batch.on_data / description.costs
        parts = [(observations, batch.runs)]
        if observations.sum() >= 1 and batch.runs.any():
            no_runs, no_data = np.zeros_like(batch.runs), np.zeros_like(observations)
            parts = [(observations, no_runs), (no_data, batch.runs)]
        steps = []
        for observations, runs in parts:
            cost = observations @ description.costs + runs.sum()
            pieces = max(math.ceil(cost / description.step_budget), 1)
            steps += [description.action(observations / pieces, runs[:, None] / pieces)] * pieces
        return steps
