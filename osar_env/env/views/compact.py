"""A small observation and action that are the same for every problem. See docs/training.md.

The options are the four most useful sources and the four most useful solutions, each solution at
its most useful design point. Nothing here depends on a solution's label or on the outputs' units.
"""

import math
from typing import Any

import numpy as np

from ...belief.process.integrated import IntegratedBelief
from ...description import Description
from ...numeric import Action, Floats, Ints, compiled
from ...value.process_slopes import error_slopes
from ..purchase import checked_action

LAYOUT = "compact-1"
"""Stored with each policy. Any change to the features or the action needs a new name."""
SLOTS = 4
"""For sources, and as many for solutions."""
SLOT_FEATURES, GLOBAL_FEATURES = 6, 6
ACTION_SIZE = 2 * SLOTS
OBSERVATION_SIZE = ACTION_SIZE * SLOT_FEATURES + GLOBAL_FEATURES
STEPS = 40
"""An episode has this many steps, or more if `step_budget` caps them."""


class CompactView:
    """Encodes a belief, and decodes an action about the options that it last encoded."""

    batch: float
    """What a step spends."""
    targets: Ints
    """Each slot's place in the full action, or −1 for padding."""

    def __init__(self, description: Description, belief: IntegratedBelief) -> None:
        self._description, self.belief = description, belief

    def encode(self) -> Action:
        description, belief = self._description, self.belief
        observation, sites = belief.observation, belief.sites
        self.batch = min(description.step_budget, max(belief.starting_budget / STEPS, 1.0))
        features = np.zeros(OBSERVATION_SIZE, dtype=np.float32)
        self.targets = np.full(ACTION_SIZE, -1)
        _encode(
            *error_slopes(description, belief), belief.preference(), belief.losses,
            sites.probabilities, sites.columns, sites.mode, observation["counts"],
            observation["source_totals"], observation["observations_left"],
            observation["budget_left"], description.costs, description.continuous,
            max(belief.starting_budget, 1.0), self.batch, features, self.targets,
        )  # fmt: skip
        return features

    def decode(self, action: Any) -> Action:
        """The full action. −1 gives an option nothing, so every vertex can be reached."""
        description = self._description
        shares = np.zeros(description.action_size, dtype=np.float32)
        total = self.batch / description.step_budget
        _decode(checked_action(action, ACTION_SIZE), self.targets, total, shares)
        return shares


@compiled
def _squashed_log(value: float, scale: float) -> float:
    return math.tanh(math.log(max(value, 1e-300)) / scale)


@compiled
def _encode(
    values: Floats, saturations: Floats, candidates: Ints, error: float, preference: Floats,
    losses: Floats, probabilities: Floats, columns: Ints, mode: int, counts: Floats, totals: Floats,
    observations_left: Floats, budget_left: Floats, costs: Floats, continuous: bool,
    starting_budget: float, batch: float, features: Action, targets: Ints,
) -> None:  # fmt: skip
    n_sources, leader = len(costs), np.argmax(preference)
    open_options = np.ones(len(values), dtype=np.bool_)
    open_options[:n_sources] = observations_left > 0
    steepest = max((values * open_options).max(), 1e-300)
    for slot in range(ACTION_SIZE):
        first, last = (0, n_sources) if slot < SLOTS else (n_sources, len(values))
        option = -1
        for other in range(first, last):
            if open_options[other] and (
                option < 0
                or values[other] > values[option]
                or (  # Solutions of equal value are ordered by their loss, never by their label.
                    values[other] == values[option]
                    and slot >= SLOTS
                    and losses[other - first, mode] < losses[option - first, mode]
                )
            ):
                option = other
        if option < 0:
            continue
        open_options[option] = False
        row = features[slot * SLOT_FEATURES :]
        row[0], row[1] = 1.0, values[option] / steepest
        row[2] = 1.0 + _squashed_log(values[option] / steepest, 5.0)
        row[3] = _squashed_log(batch * saturations[option], 4.0)
        if slot < SLOTS:
            targets[slot] = option
            row[4] = min(totals[option, 0] * costs[option] / starting_budget, 1.0)
            row[5] = _squashed_log(costs[option] / batch, 4.0)
        else:
            i = option - n_sources
            targets[slot] = n_sources + i * counts.shape[1] + columns[candidates[i]]
            row[4] = min(counts[i, columns[candidates[i]]] / starting_budget, 1.0)
            row[5] = preference[i]
    row = features[ACTION_SIZE * SLOT_FEATURES :]
    row[0] = 2.0 * budget_left[0] / starting_budget - 1.0
    row[1] = 2.0 * preference[leader] - 1.0
    row[2] = _squashed_log(error, 6.0)
    row[3] = _squashed_log(steepest * batch / max(error, 1e-300), 4.0)
    row[4] = probabilities[mode]
    row[5] = continuous


@compiled
def _decode(action: Action, targets: Ints, total: float, shares: Action) -> None:
    weights = np.zeros(len(action))
    for slot in range(len(action)):
        if targets[slot] >= 0:
            weights[slot] = min(max(action[slot], -1.0), 1.0) + 1.0
    if weights.sum() == 0.0:
        weights += targets >= 0
    for slot in range(len(action)):
        if targets[slot] >= 0:
            shares[targets[slot]] = total * weights[slot] / weights.sum()
