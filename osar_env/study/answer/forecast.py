"""What a further budget would probably buy.

Spending shrinks the variance that is due to the inputs, and that due to the runs, each by its own
factor. What is taken away is how far the estimates will move, so drawing that part and then the
rest gives the confidence that can be expected afterwards.
"""

from typing import NamedTuple

import numpy as np

from ...belief.joint.model import JointBelief
from ...public_belief import Belief, model_of
from ...support.numeric import Flags, Floats
from .estimates import Worlds

_FUTURES, _MOST_CONTENDERS = 200, 20
_CAUTION = 0.72
"""The paired model keeps some doubt that no purchase takes away. Chosen on training problems."""


class Outlook(NamedTuple):
    confidence: float
    on_data: Floats
    """(L,) in runs."""
    on_runs: float


def _kept(values: Floats, saturations: Floats, spending: Floats) -> float:
    """The share of a variance that is left, when each option holds a part of it."""
    parts = values / np.maximum(saturations, 1e-300) + 1e-300
    return float(parts @ (1 / (1 + spending * saturations)) / parts.sum())


def forecast(
    belief: Belief, worlds: Worlds, now: float, amount: float, available: Flags
) -> Outlook:
    """`amount` is in runs, and `now` is today's confidence."""
    worth, n_sources = belief.worth(), len(available)
    on_data, on_runs = worth.split(amount, available)
    of_inputs = _kept(worth.observations, worth.saturations[:n_sources], on_data)
    of_runs = _kept(worth.runs, worth.saturations[n_sources:], on_runs)
    shown = np.argsort(-belief.preference(), kind="stable")[:_MOST_CONTENDERS]
    centre = worlds.expected[shown].mean(axis=1, keepdims=True)
    inputs, errors = worlds.expected[shown] - centre, worlds.errors[shown]
    tolerance = belief.description.tolerance_at(float(centre.min()))

    def confidence(of_inputs: float, of_runs: float) -> float:
        moves = (1 - of_inputs) ** 0.5 * inputs + (1 - of_runs) ** 0.5 * errors
        rest = centre + of_inputs**0.5 * inputs + of_runs**0.5 * errors
        chances = []
        for move in moves.T[:_FUTURES]:
            losses = rest + move[:, None]
            chances.append((losses <= losses.min(axis=0) + tolerance).mean(axis=1).max())
        return float(np.mean(chances))

    # The draws are cruder than the belief, so they only say by what factor the doubt falls.
    slight = 1 / inputs.shape[1]
    factor = (
        1 - confidence(min(of_inputs, 1), min(of_runs, 1)) + slight * max(of_inputs, of_runs)
    ) / (1 - confidence(1, 1) + slight)
    doubt, floor = 1 - now, 0.0
    if isinstance(model := model_of(belief), JointBelief):
        factor **= _CAUTION
        floor = min(
            model.found.unseen, doubt
        )  # This part falls with the square of the leader's runs.
        doubt -= floor
        floor /= (1 + on_runs.max() * worth.saturations[n_sources + model.found.leader]) ** 2
    return Outlook(1 - floor - doubt * min(factor, 1.0), on_data, float(on_runs.sum()))
