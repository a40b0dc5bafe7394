"""Hand a solution to a user's function, so that what it writes there is lost afterwards."""

import copy
import dataclasses
import enum
import inspect
from numbers import Number
from typing import Any

_DEEPEST = 6


def is_immutable(thing: Any) -> bool:
    if isinstance(thing, tuple | frozenset):
        return all(map(is_immutable, thing))
    return isinstance(thing, Number | str | bytes | range | enum.Enum | None)


class SolutionCopies:
    """Containers and arrays are copied.

    Any other object may be a key or be compared with `is`, so it keeps its identity, and gets its
    attributes back afterwards.
    """

    def __init__(self) -> None:
        self._kept: dict[int, tuple[Any, dict[str, Any]]] = {}

    def __enter__(self) -> "SolutionCopies":
        return self

    def __exit__(self, *_: object) -> None:
        for thing, attributes in self._kept.values():
            vars(thing).clear()
            vars(thing).update(attributes)

    def of(self, thing: Any, depth: int = _DEEPEST) -> Any:
        if not depth or is_immutable(thing):
            return thing
        if isinstance(thing, dict | list):
            own = copy.copy(thing)
            for key in thing if isinstance(thing, dict) else range(len(thing)):
                own[key] = self.of(thing[key], depth - 1)
            return own
        if isinstance(thing, tuple):
            parts = [self.of(part, depth - 1) for part in thing]
            return getattr(thing, "_make", tuple)(parts)
        if isinstance(thing, type) or inspect.ismodule(thing) or inspect.isroutine(thing):
            return thing
        is_record = dataclasses.is_dataclass(thing) and hasattr(thing, "__dict__")
        if type(thing).__hash__ is None and not is_record and hasattr(thing, "copy"):
            return thing.copy()
        if not hasattr(thing, "__dict__"):
            return copy.deepcopy(thing) if type(thing).__hash__ is None else thing
        if id(thing) not in self._kept:
            self._kept[id(thing)] = thing, dict(vars(thing))
            vars(thing).update(self.of(self._kept[id(thing)][1], depth - 1))
        return thing
