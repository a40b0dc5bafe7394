"""Fingerprints, to notice that a problem or agent is not the one that a file began with."""

import ast
import hashlib
import inspect
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..problem import Problem
from ..source import Source, spread_over
from .lookup import UserObject, is_policy_path, policy_file


def digest(values: Any) -> str:
    content = values.encode() if isinstance(values, str) else np.asarray(values, "<f8").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _rounded(values: Any) -> str:
    """Computed numbers may differ in their last digits on another machine."""
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def _sketch(thing: Any, depth: int = 4) -> Any:
    """The code and plain values that an object is made of. A pickle would differ on every run."""
    if isinstance(thing, int | float | str | np.number | None):
        return str(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return digest(_rounded(thing)) if thing.dtype.kind in "biuf" else thing.tolist()
    if not depth:
        return None
    if isinstance(thing, tuple):
        return [_sketch(part, depth - 1) for part in thing]
    if isinstance(thing, partial):
        return _sketch((thing.func, *thing.args, *thing.keywords.items()), depth)
    if inspect.ismethod(thing):
        return _sketch((thing.__name__, thing.__self__), depth)
    kind = thing if inspect.isfunction(thing) or inspect.isclass(thing) else type(thing)
    try:
        code = inspect.getsource(kind)
    except (OSError, TypeError):
        code = kind.__qualname__
    if inspect.isfunction(thing):
        held = [*(thing.__defaults__ or ()), *inspect.getclosurevars(thing).nonlocals.values()]
    else:
        held = [] if thing is kind else list(getattr(thing, "__dict__", {}).values())
    return [code, *(_sketch(part, depth - 1) for part in held)]


def reference_fingerprint(reference: Any) -> str:
    """Of a problem or an agent, however it was given."""
    if isinstance(reference, UserObject):  # Comments and layout may change freely.
        return digest(ast.unparse(ast.parse(reference.text)))
    if isinstance(reference, str) and not is_policy_path(reference):
        return reference
    if isinstance(reference, str | Path):
        return hashlib.sha256(policy_file(reference).read_bytes()).hexdigest()[:16]
    if hasattr(getattr(reference, "policy", None), "parameters_to_vector"):
        return digest(reference.policy.parameters_to_vector())
    if isinstance(reference, Problem):
        truths = tuple(str(source.truth) for source in reference.sources)
        hidden = _sketch(
            (reference.best, reference.mean, reference.min_share, reference.design, truths)
        )
        return digest(str([problem_facts(reference, reference), hidden]))
    return digest(str(_sketch(reference)))


def _code(problem: Problem, origin: Any) -> str:
    if isinstance(origin, UserObject):
        return reference_fingerprint(origin)
    return digest(str(_sketch((problem.simulate, problem.variance))))


def _source_facts(source: Source) -> dict[str, Any]:
    model = source.model
    support = spread_over(model.lower, model.upper, 7) if model.grid is None else model.grid
    facts = {
        "family": [type(source.family).__name__, _family_settings(source)],
        "support": [model.grid is None, digest(_rounded(support))],
        "cost": model.cost,
        "prior": digest(_rounded(model.log_prior(support))),
        "observations in hand": digest(source.observations),
        "pool": None if source.pool is None else digest(source.pool),
    }
    if not model.bounded:
        facts["support"] = [True, _rounded([model.lower, model.upper])]
    return {f"{key} of {source.name}": value for key, value in facts.items()}


def _family_settings(source: Source) -> dict[str, str]:
    settings = vars(source.family).items()
    return {k: str(v) for k, v in settings if not k.startswith("_") and v is not None}


def problem_facts(problem: Problem, origin: Any) -> dict[str, Any]:
    """By name, so that a change can be named. `origin` is what the problem was loaded from."""
    facts: dict[str, Any] = {
        "solutions": [re.sub(r" at 0x\w+", "", str(solution)) for solution in problem.solutions],
        "sources": [source.name for source in problem.sources],
        "direction": "maximize" if problem.maximize else "minimize",
        "variance": "function" if callable(problem.variance) else str(problem.variance),
        "initial design": [
            problem.initial_observations,
            problem.runs_per_initial_cell,
            problem.initial_points,
        ],
        "design": [problem.design or "halton", problem.design_size],
        "budget": float(problem.budget),
        "code": _code(problem, origin),
    }
    # Left out at their defaults, so that files from before they existed still match.
    if problem.tolerance or problem.relative_tolerance:
        facts["tolerance"] = [float(problem.tolerance), float(problem.relative_tolerance)]
    if not problem.common_random_numbers:
        facts["common random numbers"] = False
    for source in problem.sources:
        facts |= _source_facts(source)
    return facts
