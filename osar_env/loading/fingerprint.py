"""Fingerprints, to notice that a problem or agent is not the one that a file began with."""

import ast
import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..core.grids import stored_form
from ..core.problem import Problem
from ..core.source import Source, spread_over
from ..families import Empirical
from ..support.labels import identity_of, numbered, version_1_key
from .lookup import Configured
from .object_hash import VERSION, digest, object_hash
from .user_files import UserObject

OLDEST_CHECKED = 3
"""An earlier version's fingerprint of the code can no longer be worked out."""
NO_FAMILY = {"support": [True, ""], "prior": ""}
"""The facts of a source that has no parameters for those to apply to."""

_keys: WeakKeyDictionary[Problem, list[str]] = WeakKeyDictionary()
"""As first seen, since a simulator may write to its solutions."""
_loaded_code: WeakKeyDictionary[Problem, dict[int, str]] = WeakKeyDictionary()
"""Likewise, for problems from files: only a run can have changed their values since."""


def rounded(values: Any) -> str:
    """Computed numbers may differ in their last digits on another machine."""
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


@cache
def _file_fingerprint(reference: UserObject) -> str:
    """The object holds what the file read or imported."""
    return digest(str([reference.source(VERSION), reference.name, object_hash(reference.load())]))


def reference_fingerprint(reference: Any) -> str:
    """Of a problem or an agent, however it was given. Comments and layout may change freely."""
    if isinstance(reference, Configured):
        options = (f"{name}={_option(value)}" for name, value in sorted(reference.options.items()))
        return f"{reference_fingerprint(reference.agent)}:{','.join(options)}"
    if isinstance(reference, UserObject):
        return _file_fingerprint(reference)
    return reference if isinstance(reference, str) else object_hash(reference)


def _option(value: Any) -> str:
    """An option that names a file or a policy's folder stands for what is in it."""
    if isinstance(value, str) and value:
        for file in (Path(value), Path(value) / "policy.npz"):
            if os.path.isfile(file):
                return f"{value!r}#{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}"
    return repr(value) if isinstance(value, str | int | float | None) else object_hash(value)


def _code(problem: Problem, origin: Any, version: int) -> str | None:
    """None if this version's can no longer be worked out."""
    functions, from_file = (problem.simulate, problem.variance), isinstance(origin, UserObject)
    if version < OLDEST_CHECKED:
        is_plain = version == 1 and from_file
        return digest(ast.unparse(ast.parse(origin.text))) if is_plain else None
    if not from_file:
        return object_hash(functions, version)
    if version not in (known := _loaded_code.setdefault(problem, {})):
        known[version] = digest(origin.source(version) + object_hash(functions, version))
    return known[version]


def _source_facts(source: Source) -> dict[str, Any]:
    model = source.model
    support = spread_over(model.lower, model.upper, 7) if model.grid is None else model.grid
    facts = {
        "family": [type(source.family).__name__, _family_settings(source)],
        "support": [model.grid is None, digest(rounded(support))],
        "cost": model.cost,
        "prior": digest(rounded(model.log_prior(support))),
        "observations in hand": digest(source.observations),
        "pool": None if source.pooled is None else digest(source.pooled.values),
    }
    if source.closed:
        facts["closing"] = True
    if model.may_be_censored:
        flags = source.in_hand.failed, () if source.pooled is None else source.pooled.failed
        facts["censoring"] = [digest(failed) for failed in flags]
    if model.concentrations is not None:
        facts["prior"] = digest(model.concentrations)
    if not model.bounded:
        facts["support"] = [True, rounded([model.lower, model.upper])]
    if isinstance(source.family, Empirical):
        facts |= NO_FAMILY
    return {f"{key} of {source.name}": value for key, value in facts.items()}


def _family_settings(source: Source) -> dict[str, str]:
    settings = vars(source.family).items()
    return {k: str(v) for k, v in settings if not k.startswith("_") and v is not None}


def solution_keys(problem: Problem, study_version: int) -> list[str]:
    if study_version == 1:
        return numbered(version_1_key(str(solution)) for solution in problem.solutions)
    if problem not in _keys:
        solutions = map(stored_form, problem.solutions)
        _keys[problem] = numbered(digest(identity_of(solution)) for solution in solutions)
    return _keys[problem]


def problem_facts(
    problem: Problem, origin: Any, study_version: int, code_version: int
) -> dict[str, Any]:
    """By name, so that a change can be named. `origin` is what the problem was loaded from."""
    facts: dict[str, Any] = {
        "solutions": solution_keys(problem, study_version),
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
        "code": _code(problem, origin, code_version),
    }
    # Left out at their defaults, so that files from before they existed still match.
    if problem.tolerance or problem.relative_tolerance:
        facts["tolerance"] = [float(problem.tolerance), float(problem.relative_tolerance)]
    if problem.run_cost != 1:
        facts["run cost"] = float(problem.run_cost)
    if not problem.common_random_numbers:
        facts["common random numbers"] = False
    if problem.objective is not None:
        facts["objective"] = problem.objective
    if problem.constraints:
        facts["constraints"] = [[c.output, *c.limit] for c in problem.written_constraints]
    if problem.assurance is not None:
        facts["assurance"] = float(problem.assurance)
    for source in problem.sources:
        facts |= _source_facts(source)
    return facts
