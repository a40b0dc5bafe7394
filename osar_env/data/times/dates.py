"""Which column holds the dates of a column's times of day."""

import re
from itertools import groupby

from ...errors import AmbiguousFileError, InputError
from ..files.table import Table
from ..notes import Notes
from ..numbers import MISSING, cleaned, is_dated
from .compact import digit_dates, is_compact_date

JOINER = "+"
"""As in "in_date+in_time", for a column's name."""
_KIND = re.compile(
    r"date|datum|day|time|clock|hour|uhrzeit|zeit|heure|fecha|hora|[\W_]|(?<![a-z])(at|on)\b"
)
_NAMES_A_DATE = re.compile(r"(?<![a-z])(date|datum|day|fecha|tag|jour)(?![a-z])")
_WITH_CLOCK = re.compile(r"[1-9]\d?:|:0?[1-9]|^\d{8}\D?\d*[1-9]")


def _cells(table: Table, position: int) -> list[object]:
    cells = (cleaned(row[position]) for _, row in table.top[:50] if position < len(row))
    return [cell for cell in cells if cell not in MISSING]


def _holds_dates(table: Table, position: int, alone: bool) -> bool:
    cells = _cells(table, position)
    # Only its name tells a date such as 240304 from any other number.
    if alone and cells and _NAMES_A_DATE.search(table.name_of(position)) and digit_dates(cells):
        return True
    dates = [str(cell) for cell in cells if is_dated(cell) or is_compact_date(cell)]
    if alone:
        return 2 * len(dates) > len(cells) and not any(map(_WITH_CLOCK.search, dates))
    return any(not re.match(r"\d\d?(:| ?[ap])", date) for date in dates)


def _come_in_days(dates: list[object]) -> bool:
    """A log has several rows of one day together, which dates of birth or of booking have not."""
    days = [day for day, _ in groupby(dates)]
    return len(days) == len(set(days)) and len(days) < len(dates)


def date_position(table: Table, position: int, notes: Notes, matters: bool) -> int | None:
    """The only column of dates, or the one that is named alike, as in_date is like in_time.

    A lone column of dates hardly `matters` to a duration, whose two clocks then share it.
    """
    found = [n for n in range(table.width) if n != position and _holds_dates(table, n, True)]
    if _holds_dates(table, position, False):
        return None
    if not found:
        unread = [name for name in table.header if name in ("date", "datum", "fecha")]
        if matters and unread and unread[0] != table.name_of(position):
            notes.remark(
                f"its column {unread[0]!r} was not used, since it holds no dates that can be read. "
                "Write them as 2024-03-31."
            )
        return None
    stems = {n: _KIND.sub("", table.name_of(n)) for n in (*found, position)}
    alike = [n for n in found if stems[n] == stems[position]]
    cure = f"'{table.name_of(found[0])}{JOINER}{table.name_of(position)}'"
    if len(alike) != 1 and len(found) > 1:
        raise InputError(
            f"{table.path}: the dates of {table.name_of(position)!r} could be in "
            f"{' or '.join(repr(table.name_of(n)) for n in found)}. Name both columns, as in "
            f"{cure}."
        )
    if matters and not alike and stems[found[0]] and table.header:
        source = f"the dates of {table.name_of(position)!r}"
        if not _come_in_days(_cells(table, found[0])):
            raise AmbiguousFileError.settled_by(
                f"column={cure}",
                f"{table.path}: {source} may or may not be in {table.name_of(found[0])!r}. If they "
                f"are, name the column {cure}. If not, delete that column.",
            )
        notes.remark(f"{source} were taken from {table.name_of(found[0])!r}.")
    return (alike or found)[0]


def positions_of(table: Table, name: str | int) -> tuple[int, int | None]:
    """Of a column, and of its dates if the name joins two."""
    if isinstance(name, str) and JOINER in name and name.strip().casefold() not in table.header:
        date, _, clock = name.rpartition(JOINER)
        if date.strip() and clock.strip():
            return table.position_of(clock.strip()), table.position_of(date.strip())
    return table.position_of(name), None
