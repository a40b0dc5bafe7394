"""Notice that a problem is no longer the one that a study began with."""

import ast
import hashlib
import inspect
import re
from typing import Any

import numpy as np

from ..errors import InputError
from ..evaluation.lookup import UserObject
from ..problem import Problem
from ..source import Source

ACCEPTABLE = ("budget", "code")
"""Changes under which the data already stored can still be valid."""


def digest(values: Any) -> str:
    content = values.encode() if isinstance(values, str) else np.asarray(values, "<f8").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _rounded(values: Any) -> str:
    """Computed numbers may differ in their last digits on another machine."""
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def _code(problem: Problem, origin: Any) -> str:
    """Comments and layout in a problem file may change freely."""
    if isinstance(origin, UserObject):
        return digest(ast.unparse(ast.parse(origin.text)))
    try:
        return digest(inspect.getsource(problem.simulate))  # type: ignore[arg-type]
    except (OSError, TypeError):
        return str(getattr(problem.simulate, "__qualname__", type(problem.simulate).__name__))


def _source_facts(source: Source) -> dict[str, Any]:
    model = source.model
    support = np.linspace(model.lower, model.upper, 9)[1:-1] if model.grid is None else model.grid
    facts = {
        "family": [type(source.family).__name__, _family_settings(source)],
        "support": [model.grid is None, digest(_rounded(support))],
        "cost": model.cost,
        "prior": digest(_rounded(model.log_prior(support))),
        "observations in hand": digest(source.observations),
        "pool": None if source.pool is None else digest(source.pool),
    }
    return {f"{key} of {source.name}": value for key, value in facts.items()}


def _family_settings(source: Source) -> dict[str, str]:
    settings = vars(source.family).items()
    return {k: str(v) for k, v in settings if not k.startswith("_") and v is not None}


def fingerprint(problem: Problem, origin: Any) -> dict[str, Any]:
    facts = {
        "solutions": [re.sub(r" at 0x\w+", "", str(solution)) for solution in problem.solutions],
        "sources": [source.name for source in problem.sources],
        "direction": "maximize" if problem.maximize else "minimize",
        "variance": "function" if callable(problem.variance) else str(problem.variance),
        "initial design": [
            problem.initial_observations,
            problem.runs_per_initial_cell,
            problem.initial_points,
        ],
        "design": [problem.design, problem.design_size],
        "budget": float(problem.budget),
        "code": _code(problem, origin),
    }
    for source in problem.sources:
        facts |= _source_facts(source)
    return facts


def require_unchanged(stored: dict[str, Any], current: dict[str, Any], accept: bool) -> None:
    changed = [key for key in stored if stored[key] != current.get(key)]
    if breaking := [key for key in changed if key not in ACCEPTABLE]:
        raise InputError(
            f"The problem has changed since the study began: {', '.join(breaking[:4])}. Restore "
            "it, or start a new study."
        )
    if changed and not accept:
        raise InputError(
            f"The problem's {' and '.join(changed)} changed since the study began. If the stored "
            "outputs are still valid, run `osar study accept`, or pass accept_changes=True."
        )
