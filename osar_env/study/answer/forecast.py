"""What a further budget would probably buy.

Spending shrinks the variance that is due to the inputs, and that due to the runs, each by its own
factor. What is taken away is how far the estimates will move, so drawing that part and then the
rest gives the confidence that can be expected afterwards.
"""

import numpy as np

from ...belief.joint.model import JointBelief
from ...belief.preference import integrated_preference, plug_in_preference
from ...belief.public import Belief, model_of
from ...belief.value.joint_slopes import contests, source_variances
from ...support.numeric import TINY, Floats
from .estimates import Worlds

_FUTURES, _MOST_CONTENDERS = 200, 20


def _kept(values: Floats, saturations: Floats, spending: Floats) -> float:
    """The share of a variance that is left, when each option holds a part of it."""
    parts = values / np.maximum(saturations, TINY) + TINY
    return float(parts @ (1 / (1 + spending * saturations)) / parts.sum()) if len(parts) else 1.0


def forecast(belief: Belief, worlds: Worlds, now: float, on_data: Floats, on_runs: Floats) -> float:
    """The confidence after spending so much, in runs. `now` is today's."""
    worth, n_sources = belief.worth(), len(on_data)
    of_inputs = _kept(worth.observations, worth.saturations[:n_sources], on_data)
    of_runs = _kept(worth.runs, worth.saturations[n_sources:], on_runs)
    shown = np.argsort(-belief.preference(), kind="stable")[:_MOST_CONTENDERS]
    centre = worlds.expected[shown].mean(axis=1, keepdims=True)
    errors, unknown = worlds.errors[shown], (worlds.at_theta - worlds.expected)[shown]
    tolerance = belief.description.tolerance_at(float(centre.min()))
    model, revealed = model_of(belief), np.zeros((_FUTURES, 1, 1))
    if isinstance(model, JointBelief):  # Runs will also show what θ does, which may be little.
        loadings, terms = model.slope_error_parts(worlds.thetas)
        revealed = (
            loadings[shown] @ model.draw_coefficients(_FUTURES, np.random.default_rng(1)) @ terms
        )

    def confidence(of_inputs: float, of_runs: float) -> float:
        chances, known = [], worlds.expected[shown] - centre + of_runs**0.5 * unknown
        for future, slopes in enumerate(revealed):
            inputs = known + (1 - of_runs) ** 0.5 * slopes
            move = (1 - of_inputs) ** 0.5 * inputs[:, [future]]
            move += (1 - of_runs) ** 0.5 * errors[:, [future]]
            losses = centre + move + of_inputs**0.5 * inputs + of_runs**0.5 * errors
            chances.append((losses <= losses.min(axis=0) + tolerance).mean(axis=1).max())
        return float(np.mean(chances))

    # The draws are cruder than the belief, so they only say by what factor the doubt falls.
    slight = 1 / errors.shape[1]
    factor = (
        1 - confidence(min(of_inputs, 1), min(of_runs, 1)) + slight * max(of_inputs, of_runs)
    ) / (1 - confidence(1, 1) + slight)
    if not isinstance(model, JointBelief):
        return 1 - (1 - now) * min(factor, 1.0)
    summary = model.summary
    if summary.binding:  # The draws know only the objective.
        on_inputs = sum(doubt_shares(belief))
        factor = (on_inputs * of_inputs + (1 - on_inputs) * of_runs) ** 0.5
    doubt = max(1 - now / (1 - summary.withheld), 0.0) * min(factor, 1.0)
    return max(1 - max(doubt, summary.unseen(on_runs.max())), now)


def _joint_shares(model: JointBelief, leeway: float) -> Floats:
    """(L,). With `leeway`, the slopes are taken to be that many of their errors steeper."""
    space = model.description.space
    parts, by_runs = np.zeros(len(space.sources)), TINY
    for gaps, weights, surface in contests(model):
        by_term = (np.sqrt(gaps.by_term) + leeway * np.sqrt(gaps.unsure)).clip(0) ** 2
        parts += weights @ source_variances(space, surface, by_term)
        by_runs += float(weights @ gaps.simulated)
    return np.asarray((1 - model.summary.withheld) * parts / (parts.sum() + by_runs))


def doubt_range(belief: Belief) -> tuple[float, float] | None:
    """What the data's whole share of the doubt may be, given how little the runs show of θ."""
    if not isinstance(model := model_of(belief), JointBelief):
        return None
    return float(_joint_shares(model, -1.0).sum()), float(_joint_shares(model, 1.0).sum())


def doubt_shares(belief: Belief) -> list[float]:
    """For each source, the share of the doubt that is due to its data. The rest is the runs'."""
    model, space = model_of(belief), belief.description.space
    if isinstance(model, JointBelief):
        # A share is far from linear in the slopes, so it is averaged over their doubt.
        return list(np.mean([_joint_shares(model, x) for x in (-1, 0, 1)], axis=0).tolist())
    probabilities, worth = model.sites.probabilities, belief.worth()
    by_data = 1 - plug_in_preference(model.losses, probabilities).max()
    by_runs = 1 - sum(
        probabilities[b]
        * integrated_preference(model.losses[:, [b]], model.variances[:, [b]], np.ones(1)).max()
        for b in np.flatnonzero(probabilities)
    )
    parts = worth.observations / np.maximum(worth.saturations[: len(space.sources)], TINY) + TINY
    return list((parts / parts.sum() * max(by_data, 0) / max(by_data + by_runs, TINY)).tolist())
