"""Named outputs, and constraints on their means."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, OutputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? ?%?"
_SIGNS = {"<=": 1.0, "<": 1.0, "≤": 1.0, ">=": -1.0, ">": -1.0, "≥": -1.0}


class Limit(NamedTuple):
    """What an agent knows of a constraint: it holds where sign · mean ≤ sign · bound."""

    sign: float
    bound: float

    def violation(self, means: Any) -> Any:
        """How far these means miss it, as a share of the bound."""
        return np.maximum(self.sign * (means - self.bound), 0.0) / (abs(self.bound) or 1.0)


class Constraint(NamedTuple):
    output: str
    limit: Limit

    @classmethod
    def parsed(cls, text: Any) -> "Constraint":
        """From "served >= 0.8", "served >= 80%" or "0.8 <= served". Nothing is evaluated."""
        parts = re.split("(<=|>=|[<>≤≥])", text) if isinstance(text, str) else []
        if len(parts) == 3:
            left, relation, right = (part.strip() for part in parts)
            for name, number, way in ((left, right, 1), (right, left, -1)):
                if name and re.fullmatch(_NUMBER, number) and not re.fullmatch(_NUMBER, name):
                    bound = float(number.rstrip(" %")) / (100 if "%" in number else 1)
                    if math.isfinite(bound):
                        return cls(name, Limit(way * _SIGNS[relation], bound))
        raise InputError(
            "A constraint is an output's name, <= or >=, and a number, such as 'served >= 0.8'; "
            f"not {text!r:.80}. Write a range as two."
        )


def as_mapping(returned: Any) -> Mapping[Any, Any] | None:
    """Of a dict, a Series, a DataFrame or a named tuple."""
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    return dict(returned.items()) if hasattr(returned, "items") else None


def picked(returned: Any, names: list[str], who: str) -> list[Any]:
    """The outputs with these names."""
    if (mapping := as_mapping(returned)) is None:
        raise OutputError(
            f"{who} returned {returned!r:.60}, but the objective is {names[0]!r}. Return a dict of "
            f"named outputs, such as {{{names[0]!r}: ...}}."
        )
    for name in names:
        if name not in mapping:
            known = ", ".join(map(repr, mapping))
            raise OutputError(f"{who} returned no output {name!r}, but only {known:.200}.")
    return [mapping[name] for name in names]


def refuse_several(returned: Any, who: str) -> None:
    """For a problem with no `objective`, whose output was not one number."""
    if mapping := as_mapping(returned):
        raise OutputError(
            f"{who} returned the outputs {', '.join(map(repr, mapping)):.200}. Name the one to "
            f"optimise, as in Problem(..., objective={next(iter(mapping))!r})."
        )
    if isinstance(returned, tuple | list) or np.ndim(returned) > 0:
        raise OutputError(
            f"{who} returned {returned!r:.60}, not a usable number. For several outputs, return a "
            "dict such as {'cost': ..., 'wait': ...}, and say Problem(..., objective='cost')."
        )
