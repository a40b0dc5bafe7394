"""From a log's times to counts per period."""

import datetime
import re
from typing import Any

import numpy as np

from ...errors import AmbiguousFileError, InputError
from ...support.numeric import Flags, Floats
from ..columns.column import Column
from ..notes import Notes
from ..numbers import SECONDS, UNITS
from .instants import DAY, EPOCH, HOUR

WEEK = 7
MONDAY = 4
"""The first, in days since 1970."""
_SATURDAY = 5
"""In days since a Monday."""
_SLOT = re.compile(r"(|\S+ )(\d\d?:[0-5]\d) ?(?:[-–—]|to) ?(\d\d?:[0-5]\d)")
_FEW_A_DAY = 5.0
"""With fewer records a day than this, a day with none is no surprise."""
_UNLIKELY = 0.002
_MOST_PERIODS = 20_000_000


def seconds_in(per: Any) -> float:
    """Of a period such as "1h", "15min" or "day"."""
    if isinstance(per, datetime.timedelta):
        seconds = per.total_seconds()
    else:
        match = re.fullmatch(r"(\d+\.?\d*)? ?([a-z]+)", str(per).strip().lower())
        seconds = float(match[1] or 1) * SECONDS.get(UNITS.get(match[2], ""), 0) if match else 0
    if not seconds > 0 or (DAY % seconds and seconds % DAY):
        raise InputError(
            "`per` is a part of a day or whole days, such as '15min', '1h', '1d' or '7d'; not "
            f"{per!r}."
        )
    return seconds


def starts_of_slots(column: Column, period: float) -> Column:
    """A slot such as 08:00-08:30 stands for its start. It must lie within one period."""
    slots = [_SLOT.fullmatch(str(cell)) for cell in column.cells]
    # An offset from UTC looks the same, but it hardly changes and is seldom the later clock.
    if 2 * sum(bool(s and _seconds(s[2]) < _seconds(s[3])) for s in slots) <= len(slots):
        return column
    starts = []
    for n, slot in enumerate(slots):
        if slot is None:
            raise column.bad(n, "is not a slot like the others")
        start, end = _seconds(slot[2]), _seconds(slot[3])
        length = (end - start) % DAY or DAY
        if start % period + length > period:
            raise column.error(n, "spans more than one period. Choose a longer `per` (--per)")
        starts.append(f"{slot[1]}{slot[2]}:00")
    return column._replace(cells=starts)


def _seconds(clock: str) -> float:
    hours, minutes = clock.split(":")
    return HOUR * int(hours) + 60 * int(minutes)


def _named(days: Any) -> str:
    dates = [str(EPOCH.date() + datetime.timedelta(int(day))) for day in days[:4]]
    return ", ".join(dates) + ", ..." * (len(days) > 4)


def _part_days(local: Floats, days: Any) -> Floats:
    """(2, days): the chance that a whole day would begin as late, and end as early."""
    clocks, counts = local % DAY, np.bincount(days)
    everyone, typical = np.sort(clocks), np.median(counts[counts > 0])
    earliest, latest = np.full(len(counts), DAY), np.zeros(len(counts))
    np.minimum.at(earliest, days, clocks)
    np.maximum.at(latest, days, clocks)
    before = everyone.searchsorted(earliest)
    after = len(local) - everyone.searchsorted(latest, "right")
    shares = np.array([before, after]) / np.maximum(len(local) - counts, 1)
    return np.where(counts > 0, (1 - shares) ** np.maximum(counts, typical / 2), 1.0)


def _ask_about_short_days(is_short: Flags, counts: Any, first: int, notes: Notes) -> None:
    """A day may begin late or end early by the calendar, as a Saturday does, or by an outage."""
    weekdays = (first + np.arange(len(counts)) - MONDAY) % WEEK
    short, all_days = (np.bincount(weekdays, days, WEEK) for days in (is_short, counts > 0))
    recurs = (2 * short >= all_days) & ((short > 1) | (np.arange(WEEK) >= _SATURDAY))
    if len(odd := np.flatnonzero(is_short & ~recurs[weekdays])):
        notes.ask(
            "whole-days",
            f"the records of {len(odd)} day(s) begin late or end early: {_named(first + odd)}. If "
            "the log was off, leave them out with where= (--where).",
        )


def _could_be_quiet(counts: Any, is_empty: Flags) -> bool:
    """Whether the other days vary so much, or these are so many, that no one may have come."""
    from scipy.stats import nbinom

    busy = counts[counts > 0]
    mean, variance = busy.mean(), max(busy.var(), 1.001 * busy.mean())
    chance = nbinom.pmf(0, mean**2 / (variance - mean), mean / variance)
    spells = np.count_nonzero(np.diff(is_empty, prepend=False) & is_empty)
    return bool(chance * len(counts) > 0.1 or (spells > 2 and is_empty.mean() > 0.1))


def _closed_days(counts: Any, first: int, span: int, closures: bool | None, notes: Notes) -> Flags:
    """The days with no records that are to be left out, and not counted as quiet ones."""
    is_empty, usual = counts == 0, counts[counts > 0].mean()
    weekdays = (first + np.arange(len(counts)) - MONDAY) % WEEK
    seen = np.bincount(weekdays, minlength=WEEK)[weekdays]
    is_shut = np.bincount(weekdays, counts, WEEK)[weekdays] == 0
    # A weekday on which the site is always shut belongs to its week.
    belongs = is_shut & (span % WEEK == 0)
    recurs = is_shut & ((seen > 1) | (weekdays >= _SATURDAY)) & (counts.mean() * seen >= _FEW_A_DAY)
    irregular = is_empty & ~recurs & ~belongs & (usual >= _FEW_A_DAY)
    if closures is None and irregular.any() and _could_be_quiet(counts, irregular):
        raise AmbiguousFileError.settled_by(
            "closures=True",
            f"{notes.path}: {irregular.sum()} day(s) have no records, and do not recur by the "
            f"calendar: {_named(first + np.flatnonzero(irregular))}. If no one came on them, say "
            "closures=False (--no-closures). If the site was closed or the log was off, say "
            "closures=True (--closures).",
        )
    closed = irregular | (recurs & ~belongs)
    if closed.any():
        notes.remark(
            f"left out {closed.sum()} day(s) with no records at all: "
            f"{_named(first + np.flatnonzero(closed))}. If no one came on them, say "
            "closures=False (--no-closures)."
        )
    if (quiet := is_empty & ~closed).any():
        notes.remark(
            f"{quiet.sum()} day(s) with no records at all were counted as days when no one came: "
            f"{_named(first + np.flatnonzero(quiet))}. To confirm that, say closures=False "
            "(--no-closures)."
        )
    return np.asarray(closed)


def _whole_days(local: Floats, span: int, closures: bool | None, notes: Notes) -> Flags:
    """For each day from the first on, whether the log covers it. `span` days make a cycle."""
    first = int(local.min() // DAY)
    days = (local // DAY).astype(int) - first
    counts, chances = np.bincount(days), _part_days(local, days)
    whole = np.ones(len(counts), dtype=bool)
    whole[0] &= chances[0, 0] > _UNLIKELY
    whole[-1] &= chances[1, -1] > _UNLIKELY
    if not whole.all():
        part = _named(first + np.flatnonzero(~whole))
        notes.remark(f"left out {part}, of which the log seems to cover only a part.")
    elif len(counts) == 1:
        notes.remark(
            "its one day was counted from midnight to midnight, whatever part was watched."
        )
    if closures is False:
        return whole
    is_short = whole & (chances.min(axis=0) < _UNLIKELY / len(counts))
    _ask_about_short_days(is_short, counts, first, notes)
    return np.asarray(whole & ~_closed_days(counts, first, span, closures, notes))


def counts_per(
    local: Floats, period: float, periods: int | None, closures: bool | None, notes: Notes
) -> tuple[Floats, Floats]:
    """(cycles, periods) counts, and the local time at which each cycle starts.

    A cycle starts at midnight, and a week on Monday. By default it is a day, or one long period.
    """
    span = max(period, DAY) / DAY if periods is None else periods * period / DAY
    if span % 1:
        raise InputError(
            f"{periods} periods of {period:g} seconds are not whole days. Let the cycle be a day "
            "or a week: a period in which the site is shut simply has the rate 0."
        )
    span, first = int(span), int(local.min() // DAY)
    if np.ptp(local) / period > _MOST_PERIODS:
        raise InputError(f"From {_named([first])} on there are over {_MOST_PERIODS:,} periods.")
    whole = _whole_days(local, span, closures, notes)
    skipped = (MONDAY - first) % WEEK if span % WEEK == 0 else int(whole.argmax())
    size = max((len(whole) - skipped) // span, 0)
    kept = whole[skipped:][: size * span].reshape(size, span).all(axis=1)
    if lost := int(whole.sum() - kept.sum() * span):
        notes.remark(f"left out {lost} more day(s), which are not part of a whole {span} days.")
    start, width = (first + skipped) * DAY, round(span * DAY / period)
    places = ((local - start) // period).astype(int)
    counts = np.bincount(places[places >= 0], minlength=size * width)[: size * width]
    return counts.reshape(size, width)[kept].astype(float), start + span * DAY * np.flatnonzero(
        kept
    )
