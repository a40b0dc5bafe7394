"""A rule like `halving`, on the tally's spaces."""

import numpy as np

from osar_env import Action
from osar_env.env.tally.layout import EpisodeRow, Layout


def halving_rule(observation: Action) -> Action:
    """Half of the budget on data, then four rounds that run ever fewer rows. It picks the first.

    It takes one flat observation of either id, or a batch of them.
    """
    layout = Layout.of(observation)
    rows = layout.rows(observation)
    k = rows["solutions"][..., 0].sum(axis=-1, keepdims=True)
    left = (EpisodeRow._make(np.moveaxis(rows["episode"], -1, 0)).left + 1) / 2
    rounds_left = np.round(8 * left)
    width = np.maximum(k ** (rounds_left[..., None] / 4), 2)
    return layout.action(rounds_left > 4, 1.0, np.arange(layout.solutions) < width, 0)
