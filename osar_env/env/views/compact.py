"""A small observation and action that are the same for every problem. See docs/training.md.

The options are the four most useful sources and the four most useful solutions, each solution at
its most useful design point. Nothing here depends on a solution's label or on the outputs' units.
"""

from typing import NamedTuple

import numpy as np

from ...belief.models import leader_of
from ...numeric import Action, Flags, Floats, Ints, compiled
from ...value import error_slopes
from ...value.slopes import Slopes
from .base import View, squashed_log

SLOTS = 4
"""For sources, and as many for solutions."""
SLOT_FEATURES, GLOBAL_FEATURES = 6, 6
ACTION_SIZE = 2 * SLOTS
OBSERVATION_SIZE = ACTION_SIZE * SLOT_FEATURES + GLOBAL_FEATURES

# An option's features. The last two differ between sources and solutions.
_PRESENT, _SLOPE, _LOG_SLOPE, _LOG_SATURATION, _SPENT, _COST_OR_PREFERENCE = range(SLOT_FEATURES)
_BUDGET_LEFT, _CONFIDENCE, _LOG_ERROR, _LOG_EFFECT, _MAP_PROBABILITY, _CONTINUOUS = range(
    GLOBAL_FEATURES
)


class _State(NamedTuple):
    preference: Floats
    losses: Floats
    counts: Floats
    totals: Floats
    observations_left: Floats
    costs: Floats
    starting_budget: float
    batch: float


class CompactView(View):
    layout, slot_features, global_features, pairs_runs = (
        "compact-1",
        SLOT_FEATURES,
        GLOBAL_FEATURES,
        False,
    )

    @staticmethod
    def slots(n_sources: int) -> int:
        return ACTION_SIZE

    def encode(self) -> Action:
        description, belief = self._description, self.belief
        observation, starting_budget = belief.observation, max(belief.starting_budget, 1.0)
        state = _State(
            belief.preference(),
            belief.central_losses,
            observation["counts"],
            observation["source_totals"],
            observation["observations_left"],
            description.costs,
            starting_budget,
            self.batch,
        )
        features, self.targets = _encode(error_slopes(belief), state)
        episode = features[ACTION_SIZE * SLOT_FEATURES :]
        episode[_BUDGET_LEFT] = 2.0 * observation["budget_left"][0] / starting_budget - 1.0
        episode[_CONFIDENCE] = 2.0 * belief.good_enough()[leader_of(belief)] - 1.0
        episode[_MAP_PROBABILITY] = belief.central_probability
        episode[_CONTINUOUS] = description.continuous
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
def _encode(slopes: Slopes, state: _State) -> tuple[Action, Ints]:
    values, costs, n_sources = slopes.values, state.costs, len(state.costs)
    features, targets = np.zeros(OBSERVATION_SIZE, dtype=np.float32), np.full(ACTION_SIZE, -1)
    is_open = np.ones(len(values), dtype=np.bool_)
    is_open[:n_sources] = state.observations_left > 0
    steepest = max((values * is_open).max(), 1e-300)
    for slot in range(ACTION_SIZE):
        first, last = (0, n_sources) if slot < SLOTS else (n_sources, len(values))
        ties = np.zeros(n_sources) if slot < SLOTS else state.losses
        i = _steepest_open(values[first:last], ties, is_open[first:last])
        if i < 0:
            continue
        option, row = first + i, features[slot * SLOT_FEATURES :]
        is_open[option] = False
        row[_PRESENT], row[_SLOPE] = 1.0, values[option] / steepest
        row[_LOG_SLOPE] = 1.0 + squashed_log(values[option] / steepest, 5.0)
        row[_LOG_SATURATION] = squashed_log(state.batch * slopes.saturations[option], 4.0)
        if slot < SLOTS:
            targets[slot] = option
            row[_SPENT] = min(state.totals[i, 0] * costs[i] / state.starting_budget, 1.0)
            row[_COST_OR_PREFERENCE] = squashed_log(costs[i] / state.batch, 4.0)
        else:
            targets[slot] = n_sources + i * state.counts.shape[1] + slopes.columns[i]
            row[_SPENT] = min(state.counts[i, slopes.columns[i]] / state.starting_budget, 1.0)
            row[_COST_OR_PREFERENCE] = state.preference[i]
    row = features[ACTION_SIZE * SLOT_FEATURES :]
    row[_LOG_ERROR] = squashed_log(slopes.error, 6.0)
    row[_LOG_EFFECT] = squashed_log(steepest * state.batch / max(slopes.error, 1e-300), 4.0)
    return features, targets
