"""Rewards. Each is the change in a value that is read off the posterior preference.

The true best is a set: it takes in exact ties, and all that is within the problem's tolerance.
"""

import math
from collections.abc import Callable
from typing import Any

from ..belief.models import leader_of
from ..numeric import Flags

_LEAST_PREFERENCE = 1e-15


def _true_best_preference(belief: Any, best: Flags) -> float:
    return float(belief.preference() @ best)


def _log_odds(belief: Any, best: Flags) -> float:
    # Summing the others keeps the digits that 1 − p would lose.
    preference = belief.preference()
    ours, others = preference @ best, preference @ ~best
    return math.log(max(ours, _LEAST_PREFERENCE) / max(others, _LEAST_PREFERENCE))


def confidence(belief: Any, best: Flags | None = None) -> float:
    return float(belief.good_enough()[leader_of(belief)])


VALUES: dict[str, Callable[[Any, Flags], float]] = {
    "preference": _true_best_preference,
    "log-odds": _log_odds,
    "terminal": _true_best_preference,
    "confidence": confidence,
}
