"""A hash of a user's own source and of every value that an object holds or refers to.

Nothing is guessed to be mere state, so a counter that has moved is a change. A pickle would not
do: it holds a function only by its name.
"""

import dataclasses
import enum
import hashlib
import importlib.util
import inspect
import logging
import os
import re
import sys
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .code import function_meaning, imports_in, is_installed, is_standard, names_in

VERSION = 4
"""Of the method. That of version 3 is kept, to check the studies that were saved with it."""
_DEEPEST = 60
_ATOMS = bool | int | complex | bytes | range | np.generic | None
_AXES = ("columns", "index")
_PYTHONS_OWN = re.compile(r"__.*__|_[a-z]\w*_|_abc_impl")
"""Names that Python adds to modules, classes and enums, differently in each version."""


def digest(values: Any) -> str:
    content = values.encode() if isinstance(values, str) else np.asarray(values, "<f8").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def object_hash(thing: Any, version: int = VERSION) -> str:
    return digest(ascii((_Walk if version >= 4 else _Version3Walk)().outline(thing)))


def _is_scipy_distribution(thing: Any) -> bool:
    return hasattr(thing, "dist") and hasattr(thing, "kwds")


def _public(held: dict[str, Any]) -> dict[str, Any]:
    return {name: held[name] for name in sorted(held) if not name.startswith("_")}


class _Walk:
    def __init__(self) -> None:
        self._open: list[int] = []
        self._known: dict[int, str] = {}
        self._folder = ""
        """Of the user's code that is being read. Paths within it may move with it."""

    def _is_library(self, module_name: str | None) -> bool:
        top = (module_name or "").partition(".")[0]
        file = getattr(sys.modules.get(top), "__file__", None)
        return top in ("osar_env", "osar_agents") or is_standard(top) or is_installed(file)

    def _is_users_function(self, thing: Any) -> bool:
        return inspect.isfunction(thing) and not self._is_library(thing.__globals__.get("__name__"))

    def _unwrapped(self, thing: Any) -> Any:
        """The function inside a descriptor, or inside a wrapper such as Numba's or a cache."""
        if isinstance(thing, cached_property):
            return thing.func
        if not (inspect.isroutine(thing) or callable(thing) or isinstance(thing, property)):
            return thing
        if inspect.ismethod(thing) or inspect.isclass(thing) or self._is_users_function(thing):
            return thing
        for name in ("fget", "py_func", "pyfunc", "__wrapped__"):
            if inspect.isfunction(inner := getattr(thing, name, None)):
                return inner
        return thing

    def outline(self, thing: Any) -> Any:
        if isinstance(thing, enum.Enum):
            return [thing.name, self.outline(thing.value)]
        if isinstance(thing, float | np.floating):
            return f"{thing:.12g}"  # The last digits may differ on another machine.
        if isinstance(thing, str | PurePath):
            return [str(thing).removeprefix(self._folder)]
        if isinstance(thing, _ATOMS):
            return repr(thing.item() if isinstance(thing, np.generic) else thing)
        if id(thing := self._unwrapped(thing)) in self._open or len(self._open) > _DEEPEST:
            return "…"
        self._open.append(id(thing))
        is_code = isinstance(thing, FunctionType | ModuleType | type)
        found = self._code(thing) if is_code else self._value(thing)
        self._open.pop()
        return found

    def _pairs(self, pairs: Iterable[tuple[Any, Any]]) -> Any:
        return [(self.outline(key), self.outline(value)) for key, value in pairs]

    def _value(self, thing: Any) -> Any:
        if isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf":
            fractions, exponents = np.frexp(thing.astype(float))
            return [thing.shape, digest(fractions.round(10)), digest(exponents)]
        if isinstance(thing, np.ndarray):
            return self.outline(thing.tolist())
        if isinstance(thing, Mapping):
            return self._pairs(thing.items())
        if isinstance(thing, list | tuple | deque):
            return list(map(self.outline, thing))
        if isinstance(thing, set | frozenset):
            return sorted(str(self.outline(part)) for part in thing)
        if isinstance(thing, partial):
            return self.outline([thing.func, thing.args, sorted(thing.keywords.items())])
        if inspect.ismethod(thing):
            return [thing.__name__, self.outline(thing.__self__)]
        return self._instance(thing)

    def _instance(self, thing: Any) -> Any:
        kind = type(thing)
        is_ours = kind.__module__.startswith("osar_")
        if callable(getattr(thing, "state_dict", None)):  # A torch module.
            public = {name: x for name, x in vars(thing).items() if not name.startswith("_")}
            return self.outline([kind, public, thing.state_dict()])
        if is_ours and dataclasses.is_dataclass(thing):
            given = {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing) if f.init}
            return self.outline([kind, given])
        slots = [name for base in kind.__mro__ for name in getattr(base, "__slots__", ())]
        held = {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
        if is_ours or not self._is_library(kind.__module__):
            derived = {n for n in held if isinstance(getattr(kind, n, None), cached_property)}
            return self.outline([kind, {n: held[n] for n in sorted(held.keys() - derived)}])
        if _is_scipy_distribution(thing):
            return self.outline(
                [type(thing.dist), thing.args, thing.kwds, *self._tables(thing.dist)]
            )
        if hasattr(thing, "__array__"):
            values = np.asarray(thing.detach() if hasattr(thing, "detach") else thing)
            axes = [getattr(thing, name, ()) for name in _AXES]
            return self.outline([values, *(list(a) for a in axes if not callable(a))])
        if (state := self._state(thing, held)) and not isinstance(thing, logging.Logger):
            return self.outline([kind, state])
        return re.sub(r" at 0x\w+|_osar_user_\w+", "", repr(thing))

    def _tables(self, distribution: Any) -> list[Any]:
        """The values behind a histogram's or a sample's distribution. A named one has none."""
        return [x for _, x in sorted(vars(distribution).items()) if isinstance(x, np.ndarray)]

    def _state(self, thing: Any, held: dict[str, Any]) -> Any:
        """What a library's object holds, without its caches and its machinery."""
        kind = type(thing)
        if is_standard(kind.__module__) or kind.__module__.startswith("numpy.random"):
            return _public(held)  # The rest is locks, handles and the state of generators.
        if not held:  # A compiled class, such as a tree of points.
            with suppress(Exception):
                return thing.__getstate__()
        return {
            name: value
            for name, value in sorted(held.items())
            if not (name.startswith("__") or isinstance(getattr(kind, name, None), cached_property))
            and not (name.startswith("_") and inspect.isroutine(value))
        }

    def _late_imports(self, function: FunctionType) -> list[ModuleType]:
        """The user's own modules that it imports when it is called."""
        found = []
        for name in imports_in(function.__code__):
            with suppress(Exception):  # Calling it will say what is wrong.
                name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
                top = importlib.util.find_spec(name.partition(".")[0])
                if top and not (self._is_library(name) or is_installed(top.origin)):
                    found.append(importlib.import_module(name))
        return found

    def _code(self, thing: Any) -> str:
        if id(thing) not in self._known:
            outer = self._folder
            scope = getattr(thing, "__globals__", None) or vars(thing)
            if isinstance(file := scope.get("__file__"), str):
                self._folder = os.path.dirname(os.path.abspath(file))
            self._known[id(thing)] = digest(ascii(self._parts_of_code(thing)))
            self._folder = outer
        return self._known[id(thing)]

    def _parts_of_code(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            return thing.__name__ if self._is_library(thing.__name__) else self._members(thing)
        if isinstance(thing, type):
            own = (base for base in thing.__mro__ if not self._is_library(base.__module__))
            members: list[Any] = list(thing) if isinstance(thing, enum.EnumType) else []
            return [thing.__name__, self.outline(members), *map(self._members, own)]
        held = [thing.__defaults__, thing.__kwdefaults__]
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # It is not yet assigned.
                held.append(cell.cell_contents)
        if not self._is_users_function(thing):
            return [thing.__qualname__, self.outline(held)]
        used = sorted(names_in(thing.__code__) & thing.__globals__.keys() - {"__name__"})
        reached = self._pairs((name, thing.__globals__[name]) for name in used)
        reached += map(self.outline, self._late_imports(thing))
        return [function_meaning(thing.__code__), self.outline(held), reached]

    def _members(self, owner: Any) -> Any:
        """What the user wrote in a module or a class, without what Python generates there."""
        written = []
        for name, member in list(vars(owner).items()):  # A lazy member may add others when probed.
            if inspect.isfunction(function := self._unwrapped(member)):
                is_generated = function.__code__.co_filename == "<string>"
                keep = isinstance(owner, ModuleType) or (
                    self._is_users_function(function) and not is_generated
                )
            else:
                is_accessor = hasattr(member, "__get__") and not inspect.isclass(member)
                keep = not (_PYTHONS_OWN.fullmatch(name) or is_accessor)
            if keep and not (isinstance(owner, type) and isinstance(member, owner)):
                written.append((name, member))
        return self._pairs(written)


class _Version3Walk(_Walk):
    """It missed private values, late imports, and modules that are named like Python's own."""

    def _is_library(self, module_name: str | None) -> bool:
        top = (module_name or "").partition(".")[0]
        return top in sys.stdlib_module_names - {"__main__"} or super()._is_library(top)

    def _tables(self, distribution: Any) -> list[Any]:
        return []

    def _state(self, thing: Any, held: dict[str, Any]) -> Any:
        return _public(held)

    def _late_imports(self, function: FunctionType) -> list[ModuleType]:
        return []
