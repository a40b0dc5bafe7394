"""What the order of observations says against their being independent and alike."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..support.numeric import Floats

_FEWEST, _FEWEST_A_SIDE = 30, 10
_CHANCE_SHIFT = 1.95
"""A Brownian bridge strays this far once in a thousand."""
_PLAIN_SHIFT, _PLAIN_CORRELATION = 0.45, 0.2
"""In standard deviations of the ranks; and between neighbours."""
_DAYS = {"seconds": 86_400, "minutes": 1440, "hours": 24, "days": 1}
_CHANCE_POWER, _PLAIN_SWING = 9.0, 0.05
"""An exponential passes the first once in 8,000. With the second, rates vary by about a tenth."""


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


def rhythm(gaps: Floats) -> str | None:
    """Whether arrivals with these gaps crowd into one part of a day or a week, in any usual unit.

    At one frequency, the power of independent gaps' arrivals is exponential, with a mean that
    their characteristic function gives.
    """
    if len(gaps) < _FEWEST or gaps.min() < 0 or not gaps.any() or is_sorted(gaps):
        return None
    times, found = gaps.cumsum(), []
    for (unit, day), (name, days) in product(_DAYS.items(), (("daily", 1), ("weekly", 7))):
        length = day * days
        # Gaps that are rounded to a large part of the cycle would all arrive in step.
        if not 3 * max(gaps.mean(), gaps[gaps > 0].min()) < length < times[-1] / 2:
            continue
        for harmonic in (1, 2):
            turn = 2j * np.pi * harmonic / length
            step, end = np.exp(turn * gaps).mean(), turn * times[-1]
            # Steady arrivals over a part of a cycle swing too, and that much is no pattern.
            swing = abs(np.exp(turn * times).mean() - np.expm1(end) / end)
            usual = (1 - abs(step) ** 2) / max(abs(1 - step) ** 2, 1e-300)
            if swing > _PLAIN_SWING:
                found.append((len(gaps) * swing**2 / max(usual, 0.05), name, unit))
    power, name, unit = max(found, default=(0.0, "", ""))
    if power < _CHANCE_POWER:
        return None
    return (
        f"if these are gaps between arrivals, in {unit}, they follow a {name} pattern. No "
        "distribution of gaps has one, so the answer can be wrong at any confidence. Use the "
        "family Arrivals: `osar fit FILE --times` gives the line."
    )
