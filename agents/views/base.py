"""What the views share: slots of options, and from an action about them to the full action."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from osar_env.belief.models import Model, leader_of
from osar_env.core.description import Description
from osar_env.env.purchase import checked_action
from osar_env.errors import InputError
from osar_env.support.fast.compiling import compiled
from osar_env.support.numeric import Action, Flags, Floats, Ints

ACTIONS = ("continuous", "discrete")
STEPS = 40
"""An episode has this many steps, or more if `step_budget` caps them."""


class Episode(NamedTuple):
    """What stays the same from step to step."""

    costs: Floats
    starting_budget: float
    batch: float
    """What a step spends."""
    continuous: bool
    follows_posterior: bool


class Scene(NamedTuple):
    """What both views show of the moment."""

    preference: Floats
    losses: Floats
    leader: int
    confidence: float
    central_probability: float
    counts: Floats
    totals: Floats
    observations_left: Floats
    budget_left: float


class View(ABC):
    """Encodes a belief, and decodes an action about the options that it last encoded.

    The observation has `slot_features` numbers for each slot, of which the first says whether it
    holds an option, and then `global_features` more.
    """

    layout: ClassVar[str]
    """Stored with each policy. Any change to the features or the action needs a new name."""
    slot_features: ClassVar[int]
    global_features: ClassVar[int]
    pairs_runs: ClassVar[bool]
    """Whether continuous actions put the leader in every block. Discrete ones always do."""
    fits_any_shape: ClassVar[bool] = False
    """Whether the problem may have another shape at every reset."""

    until = np.inf
    """The decoded action is to be repeated until no more of the budget is left than this."""
    targets: Ints
    """Each slot's place in the full action, or −1 for padding."""

    def __init__(self, description: Description, belief: Model, actions: str = ACTIONS[0]) -> None:
        self._description, self.belief, self._discrete = description, belief, actions == "discrete"

    @staticmethod
    @abstractmethod
    def slots(n_sources: int) -> int: ...

    @classmethod
    def allows(cls, slots: int) -> bool:
        """Whether some problem has this many."""
        return any(cls.slots(n_sources) == slots for n_sources in range(slots))

    @classmethod
    def observation_size(cls, slots: int) -> int:
        return slots * cls.slot_features + cls.global_features

    @abstractmethod
    def encode(self) -> Action: ...

    @cached_property
    def episode(self) -> Episode:
        description, budget = self._description, self.belief.starting_budget
        batch = min(description.step_budget, max(budget / STEPS, 1.0))
        continuous, follows = description.continuous, description.follows_posterior
        return Episode(description.costs, max(budget, 1.0), batch, continuous, follows)

    def scene(self) -> Scene:
        belief, observation, leader = self.belief, self.belief.observation, leader_of(self.belief)
        return Scene(
            belief.preference(),
            belief.central_losses,
            leader,
            belief.good_enough().item(leader),
            belief.central_probability,
            observation["counts"],
            observation["source_totals"],
            observation["observations_left"],
            observation["budget_left"].item(),
        )

    def mask(self) -> Flags:
        """Which slots hold an option."""
        return self.targets >= 0

    def weights(self, action: Any) -> Action:
        """One in [−1, 1] for each slot."""
        slots = len(self.targets)
        return _vertex(action, slots) if self._discrete else checked_action(action, slots)

    def decode(self, action: Any) -> Action:
        """The full action. −1 gives an option nothing, so every vertex can be reached."""
        description, weights = self._description, self.weights(action)
        shares = np.zeros(description.action_size, dtype=np.float32)
        total = self.episode.batch / description.step_budget
        spread_step(weights, self.targets, total, shares)
        if description.common_random_numbers and (self.pairs_runs or self._discrete):
            _pair(
                shares,
                description.n_sources,
                leader_of(self.belief),
                total,
                description.step_budget,
            )
        return shares


def _vertex(action: Any, slots: int) -> Action:
    slot = np.asarray(action)
    if slot.size != 1 or slot.dtype.kind not in "iu" or not 0 <= slot.item() < slots:
        raise InputError(f"A discrete action is a whole number below {slots}, not {action!r:.60}.")
    weights = np.full(slots, -1.0, dtype=np.float32)
    weights[slot.item()] = 1.0
    return weights


@compiled
def squashed_log(value: float, scale: float) -> float:
    return math.tanh(math.log(max(value, 1e-300)) / scale)


@compiled
def write(features: Action, start: int, row: Any) -> None:
    """A named tuple of floats, in the order of its fields."""
    for place, value in enumerate(row):
        features[start + place] = value


@compiled
def _pair(shares: Action, n_sources: int, leader: int, total: float, step_budget: float) -> None:
    """Give the leader as many runs as any rival, to the last one, within the same total."""
    runs = shares[n_sources:]
    runs[leader] = runs.max()
    shares *= total / shares.sum()
    if runs[leader] * step_budget >= 1.0:
        for i in range(len(runs)):
            runs[i] = round(runs[i] * step_budget) / step_budget


@compiled
def spread_step(action: Action, targets: Ints, total: float, shares: Action) -> None:
    whole, present = 0.0, 0
    for slot in range(len(action)):
        if targets[slot] >= 0:
            whole, present = whole + min(max(action[slot], -1.0), 1.0) + 1.0, present + 1
    for slot in range(len(action)):
        if targets[slot] >= 0:
            weight = min(max(action[slot], -1.0), 1.0) + 1.0
            shares[targets[slot]] = total * weight / whole if whole else total / present
