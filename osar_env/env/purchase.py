"""From an action's shares to whole numbers of observations and runs."""

import math
from typing import Any

import numpy as np

from ..core.description import Description
from ..errors import InputError
from ..support.fast.compiling import compiled
from ..support.numeric import Action, Floats, Ints
from .ledger import SLACK

_FLOAT32_ERROR = 3e-7


def checked_action(action: Any, size: int) -> Action:
    try:
        shares = np.ascontiguousarray(action, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"An action must be an array of numbers ({error}).") from None
    if shares.shape != (size,):
        raise InputError(f"An action must have the shape ({size},), not {shares.shape}.")
    if not _all_finite(shares):
        raise InputError("An action must be finite, but this one holds NaN or infinity.")
    return shares


def purchase(
    description: Description,
    action: Any,
    budget_left: float,
    observations_left: Floats,
    uniform: float,
) -> tuple[Ints, Ints]:
    """The observations per source and the flat cell of each run. `uniform` rounds the fractions."""
    return whole_counts(
        checked_action(action, description.action_size),
        description.costs,
        observations_left,
        description.step_budget,
        budget_left,
        uniform,
    )


@compiled
def _all_finite(shares: Action) -> bool:
    bad = 0
    for n in range(len(shares)):
        bad += not abs(shares[n]) < np.inf
    return bad == 0


@compiled
def _expected_counts(
    shares: Action, costs: Floats, observations_left: Floats, step_budget: float, budget_left: float
) -> tuple[Ints, Floats]:
    """The options asked for that can be had, and how many of each the shares pay for."""
    options, counts = np.empty(len(shares), dtype=np.int64), np.empty(len(shares))
    size, spending = 0, 0.0
    # An action that asks for nothing to be had falls through to one unit of anything.
    for anything in (False, True):
        for option in range(len(shares)):
            if not (anything or shares[option] > 0):
                continue
            is_source = option < len(costs)
            if observations_left[option] >= 1 if is_source else budget_left + SLACK >= 1:
                amount = 1e-30 if anything else min(float(shares[option]), 1.0) * step_budget
                options[size], counts[size] = option, amount / (costs[option] if is_source else 1.0)
                size, spending = size + 1, spending + amount
        if size:
            break
    for n in range(size):
        counts[n] *= min(1.0, min(step_budget, budget_left) / spending)
    return options[:size], counts[:size]


@compiled
def whole_counts(
    shares: Action,
    costs: Floats,
    observations_left: Floats,
    step_budget: float,
    budget_left: float,
    uniform: float,
) -> tuple[Ints, Ints]:
    options, expected = _expected_counts(shares, costs, observations_left, step_budget, budget_left)
    # Less than one unit in all becomes exactly one, which keeps the proportions: it is as if the
    # action were repeated until it bought something.
    expected /= min(expected.sum(), 1.0)
    observations = np.zeros(len(costs), dtype=np.int64)
    cells = np.empty(int(expected.sum()) + 2, dtype=np.int64)
    runs, bought = 0, 0
    carried = uniform  # Systematic sampling: unbiased, and the total stays within one unit.
    for n, option in enumerate(options):
        count = math.floor(expected[n] * (1.0 + _FLOAT32_ERROR))
        fraction = expected[n] - count
        carried += fraction if fraction > _FLOAT32_ERROR * count else 0.0
        if carried >= 1.0 or (n == len(options) - 1 and bought + count == 0):
            count, carried = count + 1, carried - 1.0
        if option < len(costs):
            affordable = math.floor((budget_left + SLACK) / costs[option])
            count = observations[option] = min(count, affordable, int(observations_left[option]))
            budget_left -= count * costs[option]
        else:
            count = min(count, math.floor(budget_left + SLACK))
            cells[runs : runs + count] = option - len(costs)
            runs, budget_left = runs + count, budget_left - count
        bought += count
    return observations, cells[:runs]
