"""The fingerprint of a problem's code that version 1 studies hold. It must never change."""

import ast
import inspect
from functools import partial
from typing import Any

import numpy as np

from ..problem import Problem
from .sketch import digest
from .user_files import UserObject


def rounded(values: Any) -> str:
    """Computed numbers may differ in their last digits on another machine."""
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def _sketch(thing: Any, depth: int = 4) -> Any:
    if isinstance(thing, int | float | str | np.number | None):
        return str(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return digest(rounded(thing)) if thing.dtype.kind in "biuf" else thing.tolist()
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


def code_fingerprint(problem: Problem, origin: Any) -> str:
    if isinstance(origin, UserObject):
        return digest(ast.unparse(ast.parse(origin.text)))
    return digest(str(_sketch((problem.simulate, problem.variance))))
