"""Where a study stands."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..belief.preference import integrated_preference, plug_in_preference
from ..belief.process.integrated import IntegratedBelief


@dataclass(frozen=True)
class Report:
    recommendation: Any
    """The solution itself."""
    index: int
    confidence: float
    """The probability that it is the best, counting input and simulation uncertainty."""
    preference: list[float]
    """That probability for every solution."""
    limited_by: str
    """"data" or "simulation": whichever would leave more doubt if the other were perfect."""
    spent: float
    budget: float
    observations: dict[str, int]
    simulations: int
    warnings: list[str]


def limiting_factor(belief: IntegratedBelief) -> str:
    probabilities = belief.sites.probabilities
    with_exact_means = plug_in_preference(belief.losses, probabilities).max()
    with_exact_theta = sum(
        probabilities[b]
        * integrated_preference(belief.losses[:, [b]], belief.variances[:, [b]], np.ones(1)).max()
        for b in np.flatnonzero(probabilities)
    )
    return "data" if with_exact_means < with_exact_theta else "simulation"
