"""Local times in a zone whose clocks go forward and back."""

import datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ...errors import InputError, require_known
from ...support.numeric import Floats
from ..columns.column import Column
from ..notes import Notes
from .instants import DATED, EPOCH, Instants


def zone_named(name: str | datetime.tzinfo | None) -> datetime.tzinfo | None:
    if name is None or isinstance(name, datetime.tzinfo):
        return name
    names = {known.casefold(): known for known in available_timezones()}
    if str(name).casefold() not in names:
        try:
            require_known("timezone", name, names.values())
        except InputError as error:
            reason = str(error).partition(" Known:")[0]
            raise InputError(f"{reason} Give a name such as 'Europe/London'.") from None
    return ZoneInfo(names[str(name).casefold()])


def in_zone(
    instants: Instants,
    column: Column,
    zone: datetime.tzinfo | None,
    notes: Notes,
    starts: Floats | None = None,
) -> Instants:
    """With the zone's wall clock and offsets. A time with its own offset keeps its moment.

    `starts` are the moments at which the rows began, if these are their ends.
    """
    stated = ~np.isnan(instants.offsets)
    if zone is None:
        if (mixed := stated != stated[0]).any():
            raise column.error(
                int(mixed.argmax()),
                "mixes times with and without an offset. Say where the local ones are, as in "
                "timezone='Europe/London' (--timezone)",
            )
        return instants
    if instants.kind != DATED:
        raise column.error(0, "has no date, so a timezone cannot say when the clocks changed")
    local, offsets, twice = instants.local.copy(), np.empty(len(stated)), list[int]()
    for n, seconds in enumerate(instants.seconds.tolist()):
        wall = EPOCH + datetime.timedelta(seconds=seconds)
        if stated[n]:
            offsets[n] = _offset(wall.replace(tzinfo=datetime.UTC).astimezone(zone))
            local[n] = seconds + offsets[n]
            continue
        first, second = (_offset(wall.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
        if first < second:
            raise column.bad(n, f"never was a time in {zone}, as the clocks went forward")
        # A log that is in order shows where the repeated hour begins again.
        before = starts[n] if starts is not None else local[n - 1] - offsets[n - 1] if n else np.nan
        has_gone_back = 0 < before - (seconds - first) <= first - second
        offsets[n] = second if has_gone_back else first
        twice += [column.rows[n]] * (first > second)
    if twice:
        notes.remark(
            f"{len(twice)} time(s), from row {twice[0]}, lie in an hour that came twice as the "
            "clocks went back. Each was taken for the first, unless its own start or the row "
            "above is later."
        )
    return instants._replace(local=local, offsets=offsets)


def _offset(moment: datetime.datetime) -> float:
    return (moment.utcoffset() or datetime.timedelta()).total_seconds()
