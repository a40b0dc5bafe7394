"""Engineered features of each source and each contender, not ranked. See docs/views.md."""

import math
from typing import NamedTuple

import numpy as np

from osar_env.support.fast.compiling import compiled
from osar_env.support.numeric import Action, Ints, order_of

from .base import Episode, Scene, View, squashed_log, write
from .facts import Facts, facts_of

SOURCE_SLOTS, CONTENDERS = 12, 8
"""A problem with more sources has a slot for each."""
SLOT_FEATURES, GLOBAL_FEATURES = 16, 6


class _Slot(NamedTuple):
    """Every slot starts so. Then come a source's features and a solution's, of which one is 0."""

    present: float
    spent: float


class _Source(NamedTuple):
    is_source: float
    sensitivity: float
    separation: float
    spread: float
    observations: float
    cost: float


class _Solution(NamedTuple):
    is_leader: float
    preference: float
    log_preference: float
    gap: float
    tie: float
    simulated: float
    own: float
    uncertainty: float


class _Situation(NamedTuple):
    budget_left: float
    confidence: float
    log_doubt: float
    map_probability: float
    continuous: float
    follows_posterior: float


_SOURCE_START = len(_Slot._fields)
_SOLUTION_START = _SOURCE_START + len(_Source._fields)


class PlainView(View):
    layout = "plain-1"
    slot_features = SLOT_FEATURES
    global_features = GLOBAL_FEATURES
    pairs_runs = True

    @staticmethod
    def slots(n_sources: int) -> int:
        return max(n_sources, SOURCE_SLOTS) + CONTENDERS

    def encode(self) -> Action:
        scene, slots = self.scene(), self.slots(self._description.n_sources)
        facts = facts_of(self.belief, scene.leader)
        features, self.targets = encode(facts, scene, self.episode, slots)
        return features


@compiled
def _contenders(scene: Scene) -> Ints:
    """The leader, and then by falling preference. Ties go by the loss, and never by the label."""
    by_loss, keys = order_of(scene.losses), np.empty(len(scene.losses))
    for place, i in enumerate(by_loss):
        keys[place] = -2.0 if i == scene.leader else -scene.preference[i]
    chosen = order_of(keys)[:CONTENDERS]
    for slot, place in enumerate(chosen):
        chosen[slot] = by_loss[place]
    return chosen


@compiled
def encode(facts: Facts, scene: Scene, episode: Episode, slots: int) -> tuple[Action, Ints]:
    features = np.zeros(slots * SLOT_FEATURES + GLOBAL_FEATURES, dtype=np.float32)
    targets, n_sources = np.empty(slots, np.int64), len(episode.costs)
    targets[:], observations, sensitivity = -1, scene.totals[:, 0], 1e-300
    for n in range(n_sources):
        sensitivity += facts.separation[n] * observations[n]
    for n in range(n_sources):
        if scene.observations_left[n] <= 0:
            continue
        targets[n], per_step = n, episode.batch / episode.costs[n]
        spent = observations[n] * episode.costs[n] / episode.starting_budget
        source = _Source(
            is_source=1.0,
            sensitivity=facts.separation[n] * observations[n] / sensitivity,
            separation=squashed_log(facts.separation[n] * per_step, 5.0),
            spread=squashed_log(facts.spread[n] * per_step, 4.0),
            observations=squashed_log((observations[n] + 1.0) / 100.0, 4.0),
            cost=squashed_log(episode.costs[n] / episode.batch, 4.0),
        )
        write(features, n * SLOT_FEATURES, _Slot(1.0, min(spent, 1.0)))
        write(features, n * SLOT_FEATURES + _SOURCE_START, source)
    for place, i in enumerate(_contenders(scene)):
        slot, gaps = slots - CONTENDERS + place, facts.solutions
        targets[slot] = n_sources + i * scene.counts.shape[1] + facts.columns[i]
        spent = scene.counts[i, facts.columns[i]] / episode.starting_budget
        solution = _Solution(
            is_leader=1.0 * (i == scene.leader),
            preference=scene.preference[i],
            log_preference=1.0 + 2.0 * squashed_log(scene.preference[i], 8.0),
            gap=math.tanh(gaps.gap[i] / 3.0),
            tie=1.0 + 2.0 * squashed_log(min(gaps.tie[i], 1.0), 8.0),
            simulated=gaps.simulated[i],
            own=gaps.own[i],
            uncertainty=squashed_log(gaps.uncertainty[i] * episode.batch, 4.0),
        )
        write(features, slot * SLOT_FEATURES, _Slot(1.0, min(spent, 1.0)))
        write(features, slot * SLOT_FEATURES + _SOLUTION_START, solution)
    situation = _Situation(
        budget_left=2.0 * scene.budget_left / episode.starting_budget - 1.0,
        confidence=2.0 * scene.confidence - 1.0,
        log_doubt=squashed_log(max(1.0 - scene.confidence, 1e-12), 6.0),
        map_probability=scene.central_probability,
        continuous=1.0 * episode.continuous,
        follows_posterior=1.0 * episode.follows_posterior,
    )
    write(features, slots * SLOT_FEATURES, situation)
    return features, targets
