"""Drawn problems with real stochastic simulators, whose true means are known exactly.

Each kind has eight solutions and generous bounds. θ₀ comes from the flat prior, and nothing else in
a problem depends on it. Outputs are costs, in units that put the best solution near 10.
"""

from dataclasses import dataclass

import numpy as np

from ...core.problem import Problem
from ...errors import require_known
from ..splits import SPLITS, problem_seed
from . import inventory, network, project, queues, rare, targets

KINDS = {
    "queue": queues.draw,
    "inventory": inventory.draw,
    "rare": rare.draw,
    "network": network.draw,
    "project": project.draw,
}
CONSTRAINED = {"staffing": targets.staffing, "service-level": targets.service_level}
_TWO_SOURCES = ("queue", "inventory", "rare")


@dataclass(frozen=True)
class Operations:
    """Call it with a generator to get a problem.

    Args:
        kind: One of `KINDS` or `CONSTRAINED`; or "mixed" to draw among three with two sources,
            which have one shape, as an environment's spaces need.
        split: "train" or "test". Their problems come from separate ranges of seeds.
    """

    kind: str = "mixed"
    split: str = "train"

    def __post_init__(self) -> None:
        require_known("kind", self.kind, ["mixed", *KINDS, *CONSTRAINED])
        require_known("split", self.split, SPLITS)

    def __call__(self, rng: np.random.Generator) -> Problem:
        rng = np.random.default_rng(problem_seed(self.split, rng))
        kind = self.kind
        if kind == "mixed":
            kind = _TWO_SOURCES[rng.integers(len(_TWO_SOURCES))]
        return (KINDS | CONSTRAINED)[kind](rng)
