"""A small observation and action that are the same for every problem. See docs/views.md.

The options are the four most useful sources and the four most useful solutions, each solution at
its most useful design point. Nothing here depends on a solution's label or on the outputs' units.
"""

from typing import NamedTuple

import numpy as np

from osar_env.belief.value import error_slopes
from osar_env.belief.value.slopes import Slopes
from osar_env.support.fast.compiling import compiled
from osar_env.support.numeric import Action, Flags, Floats, Ints

from .base import Episode, Scene, View, squashed_log, write

SLOTS = 4
"""For sources, and as many for solutions."""
SLOT_FEATURES, GLOBAL_FEATURES = 6, 6
ACTION_SIZE = 2 * SLOTS
OBSERVATION_SIZE = ACTION_SIZE * SLOT_FEATURES + GLOBAL_FEATURES


class _Option(NamedTuple):
    present: float
    slope: float
    log_slope: float
    log_saturation: float
    spent: float
    cost_or_preference: float
    """The first for a source, and the second for a solution."""


class _Moment(NamedTuple):
    budget_left: float
    confidence: float
    log_error: float
    log_effect: float
    map_probability: float
    continuous: float


class CompactView(View):
    layout = "compact-1"
    slot_features = SLOT_FEATURES
    global_features = GLOBAL_FEATURES
    pairs_runs = False

    @staticmethod
    def slots(n_sources: int) -> int:
        return ACTION_SIZE

    def encode(self) -> Action:
        features, self.targets = encode(error_slopes(self.belief), self.scene(), self.episode)
        return features


@compiled
def _steepest_open(values: Floats, ties: Floats, is_open: Flags) -> int:
    """Of equal values the one with the least `ties`, so that labels never decide. −1 if none."""
    option = -1
    for other in range(len(values)):
        if is_open[other] and (
            option < 0 or (values[other], -ties[other]) > (values[option], -ties[option])
        ):
            option = other
    return option


@compiled
def encode(slopes: Slopes, scene: Scene, episode: Episode) -> tuple[Action, Ints]:
    values, costs, n_sources = slopes.values, episode.costs, len(episode.costs)
    features, targets = np.zeros(OBSERVATION_SIZE, dtype=np.float32), np.full(ACTION_SIZE, -1)
    is_open = np.ones(len(values), dtype=np.bool_)
    is_open[:n_sources] = scene.observations_left > 0
    steepest = max((values * is_open).max(), 1e-300)
    for slot in range(ACTION_SIZE):
        first, last = (0, n_sources) if slot < SLOTS else (n_sources, len(values))
        ties = np.zeros(n_sources) if slot < SLOTS else scene.losses
        i = _steepest_open(values[first:last], ties, is_open[first:last])
        if i < 0:
            continue
        option = first + i
        is_open[option] = False
        if slot < SLOTS:
            targets[slot], spent = option, scene.totals[i, 0] * costs[i]
            last_feature = squashed_log(costs[i] / episode.batch, 4.0)
        else:
            targets[slot] = n_sources + i * scene.counts.shape[1] + slopes.columns[i]
            spent, last_feature = scene.counts[i, slopes.columns[i]], scene.preference[i]
        row = _Option(
            present=1.0,
            slope=values[option] / steepest,
            log_slope=1.0 + squashed_log(values[option] / steepest, 5.0),
            log_saturation=squashed_log(episode.batch * slopes.saturations[option], 4.0),
            spent=min(spent / episode.starting_budget, 1.0),
            cost_or_preference=last_feature,
        )
        write(features, slot * SLOT_FEATURES, row)
    moment = _Moment(
        budget_left=2.0 * scene.budget_left / episode.starting_budget - 1.0,
        confidence=2.0 * scene.confidence - 1.0,
        log_error=squashed_log(slopes.error, 6.0),
        log_effect=squashed_log(steepest * episode.batch / max(slopes.error, 1e-300), 4.0),
        map_probability=scene.central_probability,
        continuous=1.0 * episode.continuous,
    )
    write(features, ACTION_SIZE * SLOT_FEATURES, moment)
    return features, targets
