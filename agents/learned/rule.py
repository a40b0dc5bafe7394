"""Plain rules on the procedural ids' spaces. Each takes an observation or a batch of them."""

from typing import Any

import numpy as np

from osar_env import Action, InputError
from osar_env.env.tally.layout import Layout


def _features(observation: Action, raw: bool) -> tuple[Layout, Any, Any]:
    """The layout, and by name the features of the solutions and of the episode."""
    layout = Layout.of(observation)
    if layout.raw != raw:
        raise InputError("halving_rule is for a tally, and least_mean_rule for the raw ids.")
    rows = observation if isinstance(observation, dict) else layout.rows(observation)
    solution_row, _, episode_row = layout.row_types
    solutions = solution_row._make(np.moveaxis(rows["solutions"], -1, 0))
    return layout, solutions, episode_row._make(np.moveaxis(rows["episode"], -1, 0))


def halving_rule(observation: Action) -> Action:
    """Half of the budget on data, then four rounds that run ever fewer rows. It picks the first."""
    layout, solutions, episode = _features(observation, raw=False)
    k = solutions.present.sum(axis=-1, keepdims=True)
    rounds_left = np.round(8 * (episode.left + 1) / 2)
    width = np.maximum(k ** (rounds_left[..., None] / 4), 2)
    return layout.action(rounds_left > 4, 1.0, np.arange(layout.solutions) < width, 0)


def least_mean_rule(observation: Action) -> Action:
    """For the raw ids: half of the budget evenly on data, then evenly on runs."""
    layout, solutions, episode = _features(observation, raw=True)
    rounds_left = np.round(8 * (episode.left + 1) / 2)
    picks = np.where(solutions.runs > 0, solutions.mean, np.inf).argmin(axis=-1)
    return layout.action(rounds_left > 4, 1.0, 1.0, picks)
