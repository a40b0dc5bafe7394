"""Posterior facts about each source and each contender, with no advice. See docs/training.md."""

import math

import numpy as np

from ...compiling import compiled
from ...numeric import Action, Ints, order_of
from . import facts as fact
from .base import Episode, Scene, View, squashed_log
from .facts import Facts, facts_of

SOURCE_SLOTS, CONTENDERS = 12, 8
"""A problem with more sources has a slot for each."""
SLOT_FEATURES, GLOBAL_FEATURES = 16, 6

_PRESENT, _SPENT, _IS_SOURCE, _SENSITIVITY, _SEPARATION, _SPREAD, _COUNT, _COST = range(8)
_IS_LEADER, _PREFERENCE, _LOG_PREFERENCE, _GAP, _TIE, _SIMULATED, _OWN, _UNCERTAINTY = range(8, 16)
_BUDGET_LEFT, _CONFIDENCE, _LOG_DOUBT, _MAP_PROBABILITY, _CONTINUOUS, _FOLLOWS = range(6)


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
    for source in range(n_sources):
        sensitivity += facts.sources[fact.SEPARATION, source] * observations[source]
    for source in range(n_sources):
        if scene.observations_left[source] <= 0:
            continue
        row, per_step = features[source * SLOT_FEATURES :], episode.batch / episode.costs[source]
        targets[source], row[_PRESENT], row[_IS_SOURCE] = source, 1.0, 1.0
        row[_SPENT] = min(
            observations[source] * episode.costs[source] / episode.starting_budget, 1.0
        )
        row[_SENSITIVITY] = (
            facts.sources[fact.SEPARATION, source] * observations[source] / sensitivity
        )
        row[_SEPARATION] = squashed_log(facts.sources[fact.SEPARATION, source] * per_step, 5.0)
        row[_SPREAD] = squashed_log(facts.sources[fact.SPREAD, source] * per_step, 4.0)
        row[_COUNT] = squashed_log((observations[source] + 1.0) / 100.0, 4.0)
        row[_COST] = squashed_log(episode.costs[source] / episode.batch, 4.0)
    for place, i in enumerate(_contenders(scene)):
        slot, own = slots - CONTENDERS + place, facts.solutions[:, i]
        row = features[slot * SLOT_FEATURES :]
        targets[slot], row[_PRESENT] = n_sources + i * scene.counts.shape[1] + facts.columns[i], 1.0
        row[_SPENT] = min(scene.counts[i, facts.columns[i]] / episode.starting_budget, 1.0)
        row[_IS_LEADER], row[_PREFERENCE] = i == scene.leader, scene.preference[i]
        row[_LOG_PREFERENCE] = 1.0 + 2.0 * squashed_log(scene.preference[i], 8.0)
        row[_GAP] = math.tanh(own[fact.GAP] / 3.0)
        row[_TIE] = 1.0 + 2.0 * squashed_log(min(own[fact.TIE], 1.0), 8.0)
        row[_SIMULATED], row[_OWN] = own[fact.SIMULATED], own[fact.OWN]
        row[_UNCERTAINTY] = squashed_log(own[fact.UNCERTAINTY] * episode.batch, 4.0)
    row = features[slots * SLOT_FEATURES :]
    row[_BUDGET_LEFT] = 2.0 * scene.budget_left / episode.starting_budget - 1.0
    row[_CONFIDENCE] = 2.0 * scene.confidence - 1.0
    row[_LOG_DOUBT] = squashed_log(max(1.0 - scene.confidence, 1e-12), 6.0)
    row[_MAP_PROBABILITY] = scene.central_probability
    row[_CONTINUOUS], row[_FOLLOWS] = episode.continuous, episode.follows_posterior
    return features, targets
