"""The options of `read_observations`, and which of them go together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError, require_count, require_known
from ..families import Categorical, Family
from .columns.censoring import MARKED
from .columns.column import Notation
from .files.opening import EVERY_CELL
from .numbers import CLOCKS, SECONDS, UNITS


class Options(NamedTuple):
    family: Family | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    clock: str | None = None
    times: bool | None = None
    end: str | int | None = None
    counts: str | int | None = None
    failed: str | int | None = None
    per: Any = None
    unit: str | None = None
    where: Mapping[Any, Any] | None = None
    closures: bool = True
    timezone: Any = None

    @property
    def notation(self) -> Notation:
        return Notation(self.decimal, self.clock)

    @property
    def reads_times(self) -> bool:
        return bool(self.times) or self.end is not None or self.per is not None

    def check(self, column: str | int | None) -> None:
        if self.decimal is not None:
            require_known("decimal mark", self.decimal, [".", ","])
        if self.clock is not None:
            require_known("clock", self.clock, CLOCKS)
        if self.unit is not None:
            require_known("unit", UNITS.get(str(self.unit).lower(), self.unit), SECONDS)
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"`where` is a dict such as {{'ward': 'A'}}, not {self.where!r:.60}.")
        if not isinstance(self.closures, bool):
            raise InputError(f"`closures` is True or False, not {self.closures!r:.60}.")
        others = {"end": self.end, "counts": self.counts, "failed": self.failed}
        for what, given in {"column": column, **others}.items():
            if given is not None and not isinstance(given, str):
                require_count(f"`{what}` is a column's name or its position, which", given, least=0)
        chosen = [name for name, given in others.items() if given not in (None, MARKED)]
        if chosen and (column == EVERY_CELL or (self.times and self.per is None)):
            raise InputError(
                f"`{chosen[0]}` cannot go with {'times' if self.times else 'every cell'}."
            )
        if self.failed is not None and (self.times or isinstance(self.family, Categorical)):
            raise InputError("Neither times nor labels can be censored.")
        for name in ("end", "failed", "unit") if self.per is not None else ():
            if getattr(self, name) is not None:
                raise InputError(f"`per` gives counts, which cannot go with `{name}`.")
        if not self.reads_times and (self.timezone is not None or not self.closures):
            raise InputError(
                "`timezone` and `closures` are for times: add times=True, `end` or `per`."
            )
