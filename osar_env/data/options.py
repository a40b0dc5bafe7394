"""The options of `read_observations`, and which of them go together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError, require_count, require_known
from ..families import Categorical, Family
from .columns.censoring import MARKED
from .columns.column import Notation
from .files.opening import EVERY_CELL
from .notes import Notes
from .numbers import CLOCKS, SECONDS, UNITS

UNFINISHED = SKIP, CENSORED = "skip", "censored"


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
    closures: bool | None = None
    timezone: Any = None
    unfinished: str | None = None
    assume: Any = ()

    @property
    def notation(self) -> Notation:
        return Notation(self.decimal, self.clock)

    @property
    def reads_times(self) -> bool:
        return bool(self.times) or self.end is not None or self.per is not None

    @property
    def gives_pair(self) -> bool:
        """Whether the result is (values, failed)."""
        return self.failed is not None or self.unfinished == CENSORED

    def check(self, column: str | int | None) -> None:
        if self.decimal is not None:
            require_known("decimal mark", self.decimal, [".", ","])
        if self.clock is not None:
            require_known("clock", self.clock, CLOCKS)
        if self.unit is not None:
            require_known("unit", UNITS.get(str(self.unit).lower(), self.unit), SECONDS)
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"`where` is a dict such as {{'ward': 'A'}}, not {self.where!r:.60}.")
        if not isinstance(self.closures, bool | None):
            raise InputError(f"`closures` is True or False, not {self.closures!r:.60}.")
        if self.unfinished is not None:
            require_known("way to take unfinished cases", self.unfinished, UNFINISHED)
            if self.end is None:
                raise InputError("`unfinished` is for rows with no end: name the column as `end`.")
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
        if not self.reads_times and (self.timezone is not None or self.closures is False):
            raise InputError(
                "`timezone` and `closures` are for times: add times=True, `end` or `per`."
            )


def note_options(options: Options, notes: Notes) -> None:
    """Those that choose or interpret the data, and so are assumptions of an answer."""
    if options.where:
        notes.told(f"only the rows with {dict(options.where)!r:.200} count")
    if options.closures is not None and options.reads_times:
        notes.told("long gaps are closures" if options.closures else "the site never closes")
    if options.clock is not None:
        notes.told(f"what could be a clock is written as {options.clock}")
    if options.times is False:
        notes.told("the values are no points in time")
