"""Drawn problems in the regimes that real studies are in. Each kind probes one ability.

They have real simulators and exact means, θ₀ comes from the flat prior, and they start on the
posterior design with no runs.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.problem import POSTERIOR, Problem
from ...errors import require_known
from ..splits import SPLITS, problem_seed
from . import prices, sizes

KINDS = {
    "small-budget": prices.small_budget,
    "dear-runs": prices.dear_runs,
    "dear-data": prices.dear_data,
    "many-sources": prices.many_sources,
    "rare": prices.rare_events,
    "unshared": prices.unshared,
    "grid": sizes.grid,
    "overload": sizes.overload,
    "large-grid": sizes.large_grid,
    "labels": sizes.labels,
}
_MIXED = "small-budget", "dear-runs", "rare", "unshared"


@dataclass(frozen=True)
class Regimes:
    """Call it with a generator to get a problem.

    Args:
        kind: One of `KINDS`; or "mixed" to draw among those with eight solutions and two sources,
            as a full environment's spaces need one shape.
        split: "train" or "test". Their problems come from separate ranges of seeds.
    """

    kind: str = "mixed"
    split: str = "train"

    def __post_init__(self) -> None:
        require_known("kind", self.kind, ["mixed", *KINDS])
        require_known("split", self.split, SPLITS)

    def __call__(self, rng: np.random.Generator) -> Problem:
        rng = np.random.default_rng(problem_seed(self.split, rng))
        kinds = _MIXED if self.kind == "mixed" else (self.kind,)
        problem = KINDS[kinds[rng.integers(len(kinds))]](rng)
        return replace(problem, design=POSTERIOR, initial_simulations=0)
