"""How a solution is shown, and how it is told from the others on another day."""

import dataclasses
import enum
import inspect
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

_DEEPEST = 8


def _contents(thing: Any) -> dict[str, Any]:
    slots = [name for base in type(thing).__mro__ for name in getattr(base, "__slots__", ())]
    held = {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})
    return {name: value for name, value in held.items() if not name.startswith("__")}


def identity_of(thing: Any, depth: int = _DEEPEST) -> str:
    """Its values, with no address, module or order of hashing in them."""
    inner = partial(identity_of, depth=depth - 1)
    if isinstance(thing, np.ndarray | np.generic):
        thing = thing.tolist()
    if isinstance(thing, enum.Enum | bool | str | bytes | range | None):
        return repr(thing)
    if isinstance(thing, Real):
        return f"{float(thing):.15g}"
    if not depth:
        return "…"
    if isinstance(thing, set | frozenset):
        return "{" + ", ".join(sorted(map(inner, thing))) + "}"
    if isinstance(thing, Mapping):
        return "{" + ", ".join(sorted(f"{inner(k)}: {inner(v)}" for k, v in thing.items())) + "}"
    if isinstance(thing, list | tuple):
        return "(" + ", ".join(map(inner, thing)) + ")"
    if isinstance(thing, partial):
        return inner((thing.func, thing.args, thing.keywords))
    if inspect.isfunction(thing):
        held = [*(thing.__defaults__ or ()), *(c.cell_contents for c in thing.__closure__ or ())]
        held += thing.__code__.co_consts if thing.__name__ == "<lambda>" else ()
        return thing.__name__ + (inner(held) if held else "")
    if inspect.isclass(thing):
        return thing.__name__
    if hasattr(thing, "__array__") or not (contents := _contents(thing)):
        return _without_addresses(repr(thing))
    if dataclasses.is_dataclass(thing):
        contents = {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    return f"{type(thing).__name__}({', '.join(f'{k}={inner(v)}' for k, v in contents.items())})"


def label_of(solution: Any) -> str:
    """Its own text, unless that would change from one day to the next."""
    text = str(solution)
    if isinstance(solution, str):
        return text
    changeable = re.search(r" at 0x\w+|_osar_user_", text)
    return identity_of(solution) if changeable else _sets_sorted(text)


def _without_addresses(text: str) -> str:
    return re.sub(r" at 0x\w+|_osar_user_\w+\.|__main__\.", "", text)


def _sets_sorted(text: str) -> str:
    return re.sub(r"\{([^{}:]+)\}", lambda m: "{" + ", ".join(sorted(m[1].split(", "))) + "}", text)


def version_1_key(text: str) -> str:
    """Version 1 studies know a solution by its text alone."""
    return _sets_sorted(_without_addresses(text))


def numbered(keys: Iterable[str]) -> list[str]:
    """Equal keys are told apart by their order."""
    seen, found = Counter[str](), []
    for key in keys:
        seen[key] += 1
        found.append(key if seen[key] == 1 else f"{key} #{seen[key]}")
    return found


def shortened(names: Sequence[str], width: int) -> list[str]:
    """Cut to a width, at the end or else in the middle, but never so that two read alike."""
    for tail in (0, width // 2, 3 * width // 4):
        head = width - tail - 1
        cut = [f"{n[:head]}…{n[len(n) - tail :]}" if len(n) > width else n for n in names]
        if len(set(cut)) == len(set(names)):
            return cut
    return list(names)
