"""The built-in problems, by family and by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..core.problem import POSTERIOR, Problem
from ..errors import option_names, require_known
from . import drawn, food_chain, newsvendor, operations, procedural, queue, regimes, synthetic

ProblemSource = Problem | Callable[[np.random.Generator], Problem]

MAKERS: dict[str, Callable[..., ProblemSource]] = {
    "synthetic": synthetic.finite,
    "synthetic-continuous": synthetic.continuous,
    "food-chain": food_chain.food_chain,
    "newsvendor": newsvendor.newsvendor,
    "queue": queue.queue,
    "random": drawn.DrawnProblems,
    "operations": operations.Operations,
    "regimes": regimes.Regimes,
}
"""Each of these families has a full Gymnasium id, which `procedural` has not."""

OVERRIDES = [
    "budget",
    "initial_observations",
    "initial_simulations",
    "initial_points",
    "design",
    "common_random_numbers",
    "tolerance",
    "relative_tolerance",
    "drawn",
]

NAMES: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        f"{family}/{scenario}": (family, {"scenario": scenario})
        for family in ("synthetic", "synthetic-continuous")
        for scenario in synthetic.SCENARIOS
    },
    **{family: (family, {}) for family in ("food-chain", "newsvendor", "queue")},
    "random": ("random", {"split": "test"}),
    **{f"random/{kind}": ("random", {"split": "test", **s}) for kind, s in drawn.KINDS.items()},
    "operations": ("operations", {"split": "test"}),
    **{
        f"operations/{k}": ("operations", {"split": "test", "kind": k})
        for k in operations.KINDS | operations.CONSTRAINED
    },
    "regimes": ("regimes", {"split": "test"}),
    **{f"regimes/{k}": ("regimes", {"split": "test", "kind": k}) for k in regimes.KINDS},
    "procedural": ("procedural", {"split": "test"}),
    **{
        f"procedural/{name}": ("procedural", {"split": "test", "simulators": [name]})
        for name in procedural.SIMULATORS
    },
}
"""A name stands for a family and its options."""


@dataclass(frozen=True)
class _Overridden:
    draw: Callable[[np.random.Generator], Problem]
    change: Callable[[Problem], Problem]

    def __call__(self, rng: np.random.Generator) -> Problem:
        problem = self.draw(rng)
        return self.change(problem) if isinstance(problem, Problem) else problem


def changed(problem: ProblemSource, change: Callable[[Problem], Problem]) -> ProblemSource:
    """Apply a change to a problem, or to each one that is drawn."""
    return _Overridden(problem, change) if callable(problem) else change(problem)


def _replaced(problem: Problem, **changes: Any) -> Problem:
    """A problem that starts with no runs gets the least start if its design becomes fixed."""
    if problem.initial_simulations == 0 and changes.get("design", POSTERIOR) != POSTERIOR:
        changes = {"initial_simulations": 2, "initial_points": 2} | changes
    return replace(problem, **changes)


def override(problem: ProblemSource, **changes: Any) -> ProblemSource:
    """The same problem, or the same drawn problems, with some fields replaced."""
    return changed(problem, partial(_replaced, **changes)) if changes else problem


def named_problem(name: str) -> ProblemSource:
    require_known("problem", name, NAMES)
    family, options = NAMES[name]
    return MAKERS.get(family, procedural.Procedural)(**options)


def problem_options(family: str) -> list[str]:
    return list(dict.fromkeys(option_names(MAKERS[family]) + OVERRIDES))


def make_problem(family: str, **options: Any) -> ProblemSource:
    for name in options:
        require_known("option", name, problem_options(family))
    own = {name: options.pop(name) for name in option_names(MAKERS[family]) if name in options}
    return override(MAKERS[family](**own), **options)
