"""What the order of observations says against their being independent and alike."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..support.numeric import Flags, Floats
from .link import Link, link_of, normal_scores, was_arranged, worth_of_one

_FEWEST, _FEWEST_A_SIDE = 30, 10
_PLAIN_SHIFT, _PLAIN_CORRELATION = 0.45, 0.2
"""In standard deviations of the ranks; and between values. Less hardly changes an answer."""
_DAYS = {"seconds": 86_400, "minutes": 1440, "hours": 24, "days": 1}
_PLAIN_SWING = 0.05
"""With this, rates vary by about a tenth."""
_LAGS = 14
"""Two weeks of daily values."""
PATTERN = "Use the family Arrivals"


class Evidence(NamedTuple):
    """How far each statistic must go before it is believed."""

    shift: float
    """Of a Brownian bridge."""
    score: float
    """Of a standard normal number."""
    power: float
    """Of an exponential one."""


FOR_A_WARNING = Evidence(shift=1.95, score=3.3, power=9.0)
"""Chance goes so far about once in a thousand."""
FOR_AN_OBJECTION = Evidence(shift=2.3, score=4.0, power=13.0)
"""Once in 15,000 or more, since a study tests each source again after every batch."""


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


def _inflation(scores: Floats, at: int) -> float:
    """By what factor a link raises the variance of sums, once a step and a trend are taken out."""
    times = np.linspace(-1, 1, len(scores))
    trends = np.column_stack([np.ones(len(scores)), times, times < times[at]])
    rest = scores - trends @ np.linalg.lstsq(trends, scores)[0]
    correlation = float(rest[1:] @ rest[:-1] / (rest @ rest + 1e-9))
    # Taking them out of a short series also takes out some of the link.
    correlation += (4 + 16 * max(correlation, 0)) / len(scores)
    return float(1 / worth_of_one(min(correlation, 0.95)))


def drift(batches: Sequence[Floats], needed: Evidence = FOR_A_WARNING) -> str | None:
    """The clearest change of level. A sorted batch has lost its order, so it is shuffled."""
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.permutation(b) if was_arranged(b) else b for b in batches])
    if (scores := _scores(values)) is None:
        return None
    size, sums = len(values), np.abs(scores.cumsum())
    at = _FEWEST_A_SIDE + int(sums[_FEWEST_A_SIDE - 1 : -_FEWEST_A_SIDE].argmax())
    shift = sums[at - 1] * size / (at * (size - at))
    if sums[at - 1] < needed.shift * (size * _inflation(scores, at)) ** 0.5 or shift < _PLAIN_SHIFT:
        return None
    return (
        f"the data drift: the first {at} average {values[:at].mean():.4g} and the other "
        f"{size - at} average {values[at:].mean():.4g}. Keep only the period that the decision is "
        "about, or make each period a source."
    )


def is_plain(link: Link, needed: Evidence) -> bool:
    return abs(link.score) > needed.score and abs(link.correlation) > _PLAIN_CORRELATION


def longer_memory(values: Floats, follows: Flags, needed: Evidence) -> str | None:
    """Whether values go with earlier ones in a way that a link to the last does not explain."""
    if follows.sum() < _FEWEST or not np.ptp(values):
        return None
    scores = normal_scores(values)
    first = (scores[1:] @ (scores[:-1] * follows[1:])) / (scores**2 @ follows)
    news = np.append(0.0, (scores[1:] - first * scores[:-1]) * follows[1:])
    stretches, found = np.cumsum(~follows), []
    for lag in range(2, _LAGS + 1):
        products = (news[lag:] * news[:-lag])[stretches[lag:] == stretches[:-lag]]
        if len(products) >= _FEWEST and products.any():
            score = abs(products.sum()) / np.sqrt(products @ products)
            found.append((score, lag, abs(products.mean()) / (news**2 @ follows / follows.sum())))
    score, lag, correlation = max(found, default=(0.0, 0, 0.0))
    if score < needed.score or correlation < _PLAIN_CORRELATION * 0.75:
        return None
    return (
        f"each value goes with the one {lag} before it, which the draws cannot follow. If that is "
        "a cycle, such as a week, make each cycle one row of the family Records."
    )


def rhythm(gaps: Floats, needed: Evidence = FOR_A_WARNING) -> str | None:
    """Whether arrivals with these gaps crowd into one part of a day or a week, in any usual unit.

    At one frequency, the power of independent gaps' arrivals is exponential, with a mean that
    their characteristic function gives.
    """
    if len(gaps) < _FEWEST or gaps.min() < 0 or not gaps.any() or was_arranged(gaps):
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
    # Linked gaps crowd together by themselves.
    link = link_of(gaps, np.arange(len(gaps)) > 0)
    if power * worth_of_one(link.correlation) < needed.power:
        return None
    return (
        f"if these are gaps between arrivals, in {unit}, they follow a {name} pattern. No "
        f"distribution of gaps has one. {PATTERN}: `osar fit FILE --times` gives the line."
    )
