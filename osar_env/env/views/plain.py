"""Posterior facts about each source and each contender, with no advice. See docs/training.md."""

import math
from typing import NamedTuple

import numpy as np

from ...belief.models import leader_of
from ...numeric import Action, Floats, Ints, compiled
from . import facts as fact
from .base import View, squashed_log
from .facts import Facts, facts_of

SOURCE_SLOTS, CONTENDERS = 12, 8
"""A problem with more sources has a slot for each."""
SLOT_FEATURES, GLOBAL_FEATURES = 16, 6

_PRESENT, _SPENT, _IS_SOURCE, _SENSITIVITY, _SEPARATION, _SPREAD, _COUNT, _COST = range(8)
_IS_LEADER, _PREFERENCE, _LOG_PREFERENCE, _GAP, _TIE, _SIMULATED, _OWN, _UNCERTAINTY = range(8, 16)


class _State(NamedTuple):
    preference: Floats
    losses: Floats
    leader: int
    counts: Floats
    observations: Floats
    observations_left: Floats
    costs: Floats
    starting_budget: float
    batch: float


class PlainView(View):
    layout, slot_features, global_features, pairs_runs = (
        "plain-1",
        SLOT_FEATURES,
        GLOBAL_FEATURES,
        True,
    )

    @staticmethod
    def slots(n_sources: int) -> int:
        return max(n_sources, SOURCE_SLOTS) + CONTENDERS

    def encode(self) -> Action:
        description, belief = self._description, self.belief
        observation, leader = belief.observation, leader_of(belief)
        starting_budget = max(belief.starting_budget, 1.0)
        state = _State(
            belief.preference(),
            belief.central_losses,
            leader,
            observation["counts"],
            observation["source_totals"][:, 0].copy(),
            observation["observations_left"],
            description.costs,
            starting_budget,
            self.batch,
        )
        features, self.targets = _encode(
            facts_of(belief, leader), state, self.slots(description.n_sources)
        )
        confidence = belief.good_enough().item(leader)
        features[-GLOBAL_FEATURES:] = (
            2.0 * observation["budget_left"].item() / starting_budget - 1.0,
            2.0 * confidence - 1.0,
            math.tanh(math.log(max(1.0 - confidence, 1e-12)) / 6.0),
            belief.central_probability,
            description.continuous,
            description.follows_posterior,
        )
        return features


@compiled
def _contenders(state: _State) -> Ints:
    """The leader, and then by falling preference. Ties go by the loss, and never by the label."""
    by_loss = np.argsort(state.losses)
    keys = np.where(by_loss == state.leader, -2.0, -state.preference[by_loss])
    return by_loss[np.argsort(keys, kind="mergesort")[:CONTENDERS]]


@compiled
def _encode(facts: Facts, state: _State, slots: int) -> tuple[Action, Ints]:
    features = np.zeros(slots * SLOT_FEATURES + GLOBAL_FEATURES, dtype=np.float32)
    targets, n_sources = np.full(slots, -1), len(state.costs)
    sensitivities = facts.sources[fact.SEPARATION] * state.observations
    for source in range(n_sources):
        if state.observations_left[source] <= 0:
            continue
        row, per_step = features[source * SLOT_FEATURES :], state.batch / state.costs[source]
        targets[source], row[_PRESENT], row[_IS_SOURCE] = source, 1.0, 1.0
        row[_SPENT] = min(
            state.observations[source] * state.costs[source] / state.starting_budget, 1.0
        )
        row[_SENSITIVITY] = sensitivities[source] / max(sensitivities.sum(), 1e-300)
        row[_SEPARATION] = squashed_log(facts.sources[fact.SEPARATION, source] * per_step, 5.0)
        row[_SPREAD] = squashed_log(facts.sources[fact.SPREAD, source] * per_step, 4.0)
        row[_COUNT] = squashed_log((state.observations[source] + 1.0) / 100.0, 4.0)
        row[_COST] = squashed_log(state.costs[source] / state.batch, 4.0)
    for place, i in enumerate(_contenders(state)):
        slot, own = slots - CONTENDERS + place, facts.solutions[:, i]
        row = features[slot * SLOT_FEATURES :]
        targets[slot], row[_PRESENT] = n_sources + i * state.counts.shape[1] + facts.columns[i], 1.0
        row[_SPENT] = min(state.counts[i, facts.columns[i]] / state.starting_budget, 1.0)
        row[_IS_LEADER], row[_PREFERENCE] = i == state.leader, state.preference[i]
        row[_LOG_PREFERENCE] = 1.0 + 2.0 * squashed_log(state.preference[i], 8.0)
        row[_GAP] = math.tanh(own[fact.GAP] / 3.0)
        row[_TIE] = 1.0 + 2.0 * squashed_log(min(own[fact.TIE], 1.0), 8.0)
        row[_SIMULATED], row[_OWN] = own[fact.SIMULATED], own[fact.OWN]
        row[_UNCERTAINTY] = squashed_log(own[fact.UNCERTAINTY] * state.batch, 4.0)
    return features, targets
