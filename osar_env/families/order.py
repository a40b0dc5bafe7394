"""What the order of observations says against their being independent and alike."""

from collections.abc import Sequence

import numpy as np

from ..support.numeric import Floats

_FEWEST, _FEWEST_A_SIDE = 30, 10
_CHANCE_SHIFT = 1.95
"""A Brownian bridge strays this far once in a thousand."""
_PLAIN_SHIFT, _PLAIN_CORRELATION = 0.45, 0.2
"""In standard deviations of the ranks; and between neighbours."""


def is_sorted(values: Floats) -> bool:
    """Whether they rise or fall throughout, and chance would hardly do that."""
    from scipy.special import gammaln

    steps = np.diff(values)
    if not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    counts = np.unique(values, return_counts=True)[1]
    return bool(gammaln(len(values) + 1) - gammaln(counts + 1).sum() > np.log(2000))


def _scores(values: Floats) -> Floats | None:
    from scipy.stats import rankdata

    if len(values) < _FEWEST or not np.ptp(values):
        return None
    ranks = rankdata(values)
    return np.asarray((ranks - ranks.mean()) / ranks.std())


def drift(batches: Sequence[Floats]) -> str | None:
    """The clearest change of level. A sorted batch has lost its order, so it is shuffled."""
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.permutation(b) if is_sorted(b) else b for b in batches])
    if (scores := _scores(values)) is None:
        return None
    size, sums = len(values), np.abs(scores.cumsum())
    at = _FEWEST_A_SIDE + int(sums[_FEWEST_A_SIDE - 1 : -_FEWEST_A_SIDE].argmax())
    shift = sums[at - 1] * size / (at * (size - at))
    if sums[at - 1] < _CHANCE_SHIFT * size**0.5 or shift < _PLAIN_SHIFT:
        return None
    return (
        f"the data drift: the first {at} average {values[:at].mean():.4g} and the other "
        f"{size - at} average {values[at:].mean():.4g}. Keep only the period that the decision is "
        "about, or make each period a source."
    )


def dependence(values: Floats) -> str | None:
    if (scores := _scores(values)) is None:
        return None
    correlation = float(scores[1:] @ scores[:-1]) / len(scores)
    if abs(correlation) < max(_PLAIN_CORRELATION, 3.3 / len(scores) ** 0.5):
        return None
    stride = int(np.ceil(np.log(0.1) / np.log(min(abs(correlation), 0.99))))
    return (
        f"each value depends on the one before (rank correlation {correlation:.2f}), so they say "
        f"less than their number suggests. Keep one in {stride}, or model the cause."
    )
