"""Where a study stands."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..belief.local.chances import THREAT
from ..belief.local.gaps import INPUTS, LEADER, LEVEL
from ..belief.local.paired import PairedBelief
from ..belief.models import Model
from ..belief.preference import integrated_preference, plug_in_preference


@dataclass(frozen=True)
class Report:
    recommendation: Any
    """The solution itself."""
    index: int
    confidence: float
    """The probability that it is the best, or within the problem's tolerance of the best."""
    preference: list[float]
    """Each solution's probability of being the best. Input and simulation uncertainty count."""
    limited_by: str
    """"data" or "simulation": whichever would leave more doubt if the other were perfect."""
    spent: float
    budget: float
    observations: dict[str, int]
    simulations: int
    warnings: list[str]


def limiting_factor(belief: Model) -> str:
    if isinstance(belief, PairedBelief):
        threats, facts = belief.chances[THREAT], belief.gaps.facts
        variances = np.maximum(facts[INPUTS] + facts[LEVEL] + facts[LEADER], 1e-300)
        from_data = threats @ (facts[INPUTS] / variances)
        return "data" if 2 * from_data > threats.sum() + belief.unseen else "simulation"
    probabilities = belief.sites.probabilities
    with_exact_means = plug_in_preference(belief.losses, probabilities).max()
    with_exact_theta = sum(
        probabilities[b]
        * integrated_preference(belief.losses[:, [b]], belief.variances[:, [b]], np.ones(1)).max()
        for b in np.flatnonzero(probabilities)
    )
    return "data" if with_exact_means < with_exact_theta else "simulation"
