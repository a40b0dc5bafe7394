"""The built-in problems, by family and by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import option_names, require_known
from ..problem import Problem
from . import drawn, food_chain, newsvendor, queue, synthetic

ProblemSource = Problem | Callable[[np.random.Generator], Problem]

MAKERS: dict[str, Callable[..., ProblemSource]] = {
    "synthetic": synthetic.finite,
    "synthetic-continuous": synthetic.continuous,
    "food-chain": food_chain.food_chain,
    "newsvendor": newsvendor.newsvendor,
    "queue": queue.queue,
    "random": drawn.DrawnProblems,
}
"""Each family has a Gymnasium id."""

_OVERRIDES = ["budget", "initial_observations", "initial_simulations", "initial_points"]

NAMES: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        f"{family}/{scenario}": (family, {"scenario": scenario})
        for family in ("synthetic", "synthetic-continuous")
        for scenario in synthetic.SCENARIOS
    },
    **{family: (family, {}) for family in ("food-chain", "newsvendor", "queue")},
    "random": ("random", {"split": "test"}),
    **{f"random/{kind}": ("random", {"split": "test", **s}) for kind, s in drawn.KINDS.items()},
}
"""A name stands for a family and its options."""


@dataclass(frozen=True)
class _Overridden:
    draw: Callable[[np.random.Generator], Problem]
    changes: dict[str, Any]

    def __call__(self, rng: np.random.Generator) -> Problem:
        return replace(self.draw(rng), **self.changes)


def override(problem: ProblemSource, **changes: Any) -> ProblemSource:
    """The same problem, or the same drawn problems, with some fields replaced."""
    if not changes:
        return problem
    return _Overridden(problem, changes) if callable(problem) else replace(problem, **changes)


def problem_options(family: str) -> list[str]:
    return list(dict.fromkeys(option_names(MAKERS[family]) + _OVERRIDES))


def make_problem(family: str, **options: Any) -> ProblemSource:
    for name in options:
        require_known("option", name, problem_options(family))
    own = {name: options.pop(name) for name in option_names(MAKERS[family]) if name in options}
    return override(MAKERS[family](**own), **options)
