"""Rewards. Each is the change in a value that is read off the posterior preference."""

import math
from collections.abc import Callable

from ..numeric import Floats

_LEAST_PREFERENCE = 1e-15


def _true_best_preference(preference: Floats, best: int) -> float:
    return float(preference[best])


def _log_odds(preference: Floats, best: int) -> float:
    # Summing the others keeps the digits that 1 − p would lose.
    others = preference[:best].sum() + preference[best + 1 :].sum()
    return math.log(max(preference[best], _LEAST_PREFERENCE) / max(others, _LEAST_PREFERENCE))


def _confidence(preference: Floats, best: int) -> float:
    return float(preference.max())


VALUES: dict[str, Callable[[Floats, int], float]] = {
    "preference": _true_best_preference,
    "log-odds": _log_odds,
    "terminal": _true_best_preference,
    "confidence": _confidence,
}
