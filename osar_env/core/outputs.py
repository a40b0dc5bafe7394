"""Named outputs, and constraints on their means."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, OutputError
from ..support.numeric import Floats

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)? ?%?"
_SIGNS = {"<=": 1.0, "<": 1.0, "≤": 1.0, ">=": -1.0, ">": -1.0, "≥": -1.0}
_LARGEST_RATIO = 5.0
DRAWN_TOTAL, DRAWN_COUNT = "drawn total of ", "drawn count of "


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
    percent: float | None = None
    """The number before a % sign, while the bound is that as a share."""

    @classmethod
    def parsed(cls, text: Any) -> "Constraint":
        """From "served >= 0.8", "served >= 80%" or "0.8 <= served". Nothing is evaluated."""
        parts = re.split("(<=|>=|[<>≤≥])", text) if isinstance(text, str) else []
        if len(parts) == 3:
            left, relation, right = (part.strip() for part in parts)
            for name, number, way in ((left, right, 1), (right, left, -1)):
                if name and re.fullmatch(_NUMBER, number) and not re.fullmatch(_NUMBER, name):
                    written = float(number.rstrip(" %"))
                    sign = way * _SIGNS[relation]
                    if math.isfinite(written) and "%" in number:
                        return cls(name, Limit(sign, written / 100), written)
                    if math.isfinite(written):
                        return cls(name, Limit(sign, written))
        raise InputError(
            "A constraint is an output's name, <= or >=, and a number, such as 'served >= 0.8'; "
            f"not {text!r:.80}. Write a range as two."
        )

    def __str__(self) -> str:
        bound = repr(self.limit.bound) if self.percent is None else f"{self.percent!r}%"
        return f"{self.output} {'<=' if self.limit.sign > 0 else '>='} {bound}"

    def in_scale_of(self, values: Floats, unit: str | None) -> "Constraint":
        """With a bound of 80% as 80, if these values of the output are in per cent already."""
        sizes = abs(values[values != 0])
        if self.percent is None or not len(sizes):
            return self
        plain = self._replace(percent=None)
        in_percent = plain._replace(limit=self.limit._replace(bound=self.percent))
        # A ratio, such as a load, may pass 1, but hardly the bound's tenfold as well.
        most_as_share = max(1.0, 10 * abs(self.limit.bound))
        if np.median(sizes) > most_as_share or sizes.max() > max(most_as_share, _LARGEST_RATIO):
            return in_percent
        is_small_target = self.limit.sign > 0 or abs(self.percent) <= 1
        all_far_above = abs(values).min() > 2 * abs(self.limit.bound) > 0
        if sizes.max() > most_as_share or (unit == "%" and is_small_target and all_far_above):
            raise InputError(
                f"The constraint '{self}' can be read in two ways, since its output runs from "
                f"{values.min():.3g} to {values.max():.3g}. If that is in per cent, write "
                f"'{in_percent}'. If it is a share, write '{plain}'. A study then needs `osar "
                "study accept`, and keeps its runs."
            )
        return self


def require_shares(constraints: list[Constraint], outputs: Floats) -> None:
    """For an episode, whose bounds were fixed as shares before any of these outputs was known."""
    for constraint, values in zip(constraints, outputs, strict=True):
        if (scaled := constraint.in_scale_of(values, None)) != constraint:
            raise InputError(
                f"The output {constraint.output!r} is in per cent, so write '{scaled}' in place of "
                f"'{constraint}', or give the problem its `mean`."
            )


def report_names(source: str) -> tuple[str, str]:
    """The outputs by which a run reports what it drew from a source."""
    return f"{DRAWN_TOTAL}{source}", f"{DRAWN_COUNT}{source}"


def without_reports(returned: Any, objective: str | None) -> tuple[Any, dict[str, Any]]:
    """What a run returned, apart: its outputs, and its reports of what it drew.

    Beside such reports, one output needs no name of its own, and so no `objective`.
    """
    if isinstance(returned, float | np.ndarray) or (mapping := as_mapping(returned)) is None:
        return returned, {}
    outputs = {}
    reports = {}
    for name, value in mapping.items():
        if isinstance(name, str) and name.startswith((DRAWN_TOTAL, DRAWN_COUNT)):
            reports[name] = value
        else:
            outputs[name] = value
    if not reports:
        return returned, {}
    if objective is None and len(outputs) == 1:
        return outputs.popitem()[1], reports
    return outputs, reports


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
