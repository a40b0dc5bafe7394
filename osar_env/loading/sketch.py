"""All the code and values that an object is made of, in a form that is the same on every run.

A pickle would not do: it holds addresses and counters, and a function only by its name.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import logging
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .code import Path, changed_paths, meaning, names_in

_DEEPEST = 40
_ATOMS = bool | int | float | complex | str | bytes | range | PurePath | np.generic | None
_PASSING = np.random.Generator, np.random.RandomState, logging.Logger, Iterator


def digest(values: Any) -> str:
    content = values.encode() if isinstance(values, str) else np.asarray(values, "<f8").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _is_library(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    if top in sys.stdlib_module_names - {"__main__"} or top in ("osar_env", "osar_agents"):
        return True
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return "site-packages" in file or "dist-packages" in file


def _under(changed: Iterable[Path], key: str) -> set[Path]:
    return {path[1:] for path in changed if path and path[0] in (key, "*")}


def _methods(kind: type) -> Iterator[tuple[str, FunctionType]]:
    for base in kind.__mro__:
        for name, member in vars(base).items():
            if isinstance(member := _function_in(member), FunctionType):
                yield name, member


def _function_in(member: Any) -> Any:
    """What lies inside a descriptor, or a wrapper that a library has put around a function."""
    for name in ("fget", "__func__", "py_func", "pyfunc"):
        if not inspect.ismethod(member) and inspect.isfunction(
            inner := getattr(member, name, None)
        ):
            member = inner
    if isinstance(member, cached_property):
        return member.func
    own_wrapper = inspect.isfunction(member) and not _is_library(member.__globals__.get("__name__"))
    return (
        member
        if own_wrapper or inspect.isclass(member) or not callable(member)
        else inspect.unwrap(member)
    )


def _changed_attributes(kind: type, only: str | None = None) -> set[Path]:
    """What its methods write to after `__init__`."""
    changed: set[Path] = set()
    for name, method in _methods(kind):
        if name not in ("__init__", "__post_init__") and only in (None, name):
            paths = set(changed_paths(method.__code__))
            for root in ("self", "cls", kind.__name__):
                changed |= _under(paths, root)
    return changed


class _Sketcher:
    def __init__(self) -> None:
        self._open: list[int] = []
        self._functions: dict[int, Any] = {}

    def __call__(self, thing: Any, changed: set[Path], names: set[str]) -> Any:
        """`changed` are the paths within it that code writes to; `names` are those that it uses."""
        if isinstance(thing, _PASSING) or () in changed:
            return None
        if isinstance(thing, float | np.floating):
            return f"{thing:.12g}"  # The last digits may differ on another machine.
        if isinstance(thing, _ATOMS):
            return repr(thing.item() if isinstance(thing, np.generic) else thing)
        if id(thing) in self._open or len(self._open) > _DEEPEST:
            return "…"
        self._open.append(id(thing))
        try:
            return self._compound(_function_in(thing), changed, names)
        finally:
            self._open.pop()

    def _parts(self, pairs: Iterable[tuple[Any, Any]], changed: set[Path], names: set[str]) -> Any:
        parts = ((key, value, _under(changed, str(key))) for key, value in pairs)
        return [
            (self(key, set(), names), self(value, inner, names))
            for key, value, inner in parts
            if () not in inner
        ]

    def _compound(self, thing: Any, changed: set[Path], names: set[str]) -> Any:
        if isinstance(thing, np.ndarray):
            if changed or thing.dtype.kind not in "biuf":
                return None if changed else self(thing.tolist(), changed, names)
            fractions, exponents = np.frexp(thing.astype(float))
            return [thing.shape, digest(fractions.round(10)), digest(exponents)]
        if isinstance(thing, Mapping):
            return self._parts(thing.items(), changed, names)
        if isinstance(thing, list | tuple | deque):
            return self._parts(enumerate(thing), changed, names)
        if isinstance(thing, set | frozenset):
            return None if changed else sorted(str(self(part, changed, names)) for part in thing)
        if isinstance(thing, partial):
            return self._partial(thing)
        if inspect.ismethod(thing):
            return [thing.__name__, self(thing.__self__, set(), names)]
        if isinstance(thing, ModuleType):
            if _is_library(thing.__name__):
                return thing.__name__
            used = sorted(names & vars(thing).keys())
            return self._parts(((name, vars(thing)[name]) for name in used), changed, names)
        if isinstance(thing, FunctionType):
            if id(thing) not in self._functions:
                self._functions[id(thing)] = digest(str(self._function(thing)))
            return self._functions[id(thing)]
        return (
            self._class(thing, changed)
            if inspect.isclass(thing)
            else self._instance(thing, changed, names)
        )

    def _partial(self, thing: "partial[Any]") -> Any:
        code = getattr(_function_in(thing.func), "__code__", None)
        changed = set(changed_paths(code)) if code else set()
        keys = [*(code.co_varnames[: code.co_argcount] if code else ()), *range(len(thing.args))]
        given = [*zip(keys, thing.args, strict=False), *sorted(thing.keywords.items())]
        return [
            self(thing.func, set(), set()),
            self._parts(given, changed, names_in(code) if code else set()),
        ]

    def _function(self, function: FunctionType) -> Any:
        code, names, scope = function.__code__, names_in(function.__code__), function.__globals__
        positional = reversed(code.co_varnames[: code.co_argcount])
        held = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # It is not yet assigned.
                held[name] = cell.cell_contents
        held |= function.__kwdefaults__ or {}
        changed = set(changed_paths(code))
        if _is_library(scope.get("__name__")):
            return [function.__qualname__, self._parts(held.items(), changed, names)]
        used = [
            (name, scope[name])
            for name in sorted(names & scope.keys())
            if not name.startswith("__")
        ]
        globals_ = self._parts(used, changed, names)
        return [meaning(code), self._parts(held.items(), changed, names), globals_]

    def _class(self, kind: type, changed: set[Path]) -> Any:
        changed = (
            changed | _changed_attributes(kind) if not _is_library(kind.__module__) else changed
        )
        return [
            base.__qualname__
            if _is_library(base.__module__)
            else [base.__name__, self._parts(_own_members(base), changed, set())]
            for base in kind.__mro__
        ]

    def _instance(self, thing: Any, changed: set[Path], names: set[str]) -> Any:
        kind = type(thing)
        foreign = _is_library(kind.__module__) and not kind.__module__.startswith("osar_")
        if hasattr(thing, "dist") and hasattr(thing, "kwds"):  # A frozen SciPy distribution.
            return self([type(thing.dist), thing.args, thing.kwds], set(), names)
        if foreign and hasattr(thing, "__array__"):
            values = np.asarray(thing.detach() if hasattr(thing, "detach") else thing)
            return self([values, list(getattr(thing, "columns", []))], set(), names)
        slots = [name for base in kind.__mro__ for name in getattr(base, "__slots__", ())]
        held = {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
        if dataclasses.is_dataclass(thing) and kind.__module__.startswith("osar_"):
            held = {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing) if f.init}
        held = {
            name: value
            for name, value in held.items()
            if not isinstance(getattr(kind, name, None), cached_property)
            and not (foreign and name.startswith("_"))
        }
        if callable(getattr(thing, "state_dict", None)):  # A torch module's weights.
            held = {name: value for name, value in held.items() if not name.startswith("_")}
            held["state_dict"] = thing.state_dict()
        if foreign and not held:
            return re.sub(r" at 0x\w+", "", repr(thing))
        # Each run plays a copy of an agent, so all that `reset` leaves alone is a setting.
        state = (
            set()
            if foreign
            else _changed_attributes(kind, "reset" if hasattr(thing, "act") else None)
        )
        return [self(kind, set(), names), self._parts(sorted(held.items()), changed | state, names)]


def _own_members(kind: type) -> Iterator[tuple[str, Any]]:
    for name, member in vars(kind).items():
        written = isinstance(member, FunctionType) and member.__code__.co_filename != "<string>"
        if (written or not name.startswith(("__", "_abc_"))) and not inspect.ismemberdescriptor(
            member
        ):
            yield name, member


def sketch(thing: Any) -> str:
    return digest(str(_Sketcher()(thing, set(), set())))
