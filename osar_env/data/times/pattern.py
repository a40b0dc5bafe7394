"""Whether the rate of arrivals changes with the hour, or with the day of the week."""

from calendar import day_name
from typing import Any, NamedTuple

import numpy as np

from ...support.numeric import Flags, Floats
from .instants import DAY, HOUR
from .periods import MONDAY, WEEK

_FEWEST, _MOST_DAYS = 30, 40_000
_UNLIKELY, _PLAIN_SPREAD = 0.002, 0.08
"""With enough data every log fails a test, so rates must also have this relative deviation."""


class Pattern(NamedTuple):
    by_hour: Floats
    """(24,): arrivals an hour. NaN where no one was watching."""
    by_weekday: Floats
    """(7,): likewise, from Monday."""
    is_daily: bool
    is_weekly: bool

    def __str__(self) -> str:
        found = []
        hours = [f"at {hour:02}:00" for hour in range(24)]
        for name, rates, when, holds in (
            ("daily", self.by_hour, hours, self.is_daily),
            ("weekly", self.by_weekday, [f"on {day}s" for day in day_name], self.is_weekly),
        ):
            low, high = int(np.nanargmin(rates)), int(np.nanargmax(rates))
            ends = f"{rates[low]:.2g} an hour {when[low]} to {rates[high]:.3g} {when[high]}"
            found += [f"a {name} pattern, from {ends}"] * holds
        return f"the arrivals follow {', and '.join(found)}"


def _differs(
    counts: Floats, expected: Floats, groups: Any, residuals: Floats, freedom: int
) -> bool:
    """A quasi-Poisson F test, of whether the groups' totals are as expected."""
    from scipy.special import fdtrc

    seen, due = (np.bincount(groups.astype(int), part) for part in (counts, expected))
    seen, due = seen[due >= 3], due[due >= 3]
    if len(due) < 2 or freedom < 1:
        return False
    due *= seen.sum() / due.sum()
    statistic = ((seen - due) ** 2 / (due + 1e-9)).sum()
    dispersion = max(residuals.sum() / freedom, 1.0)
    is_plain = statistic - dispersion * (len(due) - 1) > _PLAIN_SPREAD**2 * due.sum()
    ratio = statistic / (len(due) - 1) / dispersion
    return bool(is_plain and fdtrc(len(due) - 1, freedom, ratio) < _UNLIKELY)


def _rates(counts: Floats, hours: Floats, groups: Any, size: int) -> Floats:
    seen, watched = (np.bincount(groups.astype(int), part, size) for part in (counts, hours))
    return np.asarray(seen / np.where(watched > 0.1 * watched.max(), watched, np.nan))


def pattern_in(
    counts: Floats, hours: Floats, days: Floats, burstiness: float = 1.0
) -> Pattern | None:
    """`counts` and the `hours` that were watched are (days, 24), or (days, 1) without a clock.

    With one day, only the gaps' squared coefficient of variation can say how `bursty` they are.
    """
    if counts.sum() < _FEWEST or not hours.any():
        return None
    clock = np.broadcast_to(np.arange(counts.shape[1]), counts.shape).ravel()
    level = hours * (counts.sum(axis=1) / (hours.sum(axis=1) + 1e-9))[:, None]
    fitted = level * counts.sum(axis=0) / (level.sum(axis=0) + 1e-9)
    judged = fitted >= 0.5
    freedom = int(judged.sum() - judged.any(axis=0).sum() - judged.any(axis=1).sum() + 1)
    residuals = (counts - fitted)[judged] ** 2 / fitted[judged]
    if freedom < 10:
        freedom = int(counts.sum())
        residuals = np.full(freedom, burstiness)
    is_daily = _differs(counts.ravel(), level.ravel(), clock, residuals, freedom)

    weekdays, totals = (days - MONDAY) % WEEK, counts.sum(axis=1)
    usual = hours @ (counts.sum(axis=0) / (hours.sum(axis=0) + 1e-9))
    due = usual * np.nan_to_num(_rates(totals, usual, weekdays, WEEK))[weekdays.astype(int)]
    freedom = int(np.count_nonzero(due)) - len(np.unique(weekdays[due > 0]))
    is_weekly = _differs(
        totals, usual, weekdays, (totals - due)[due > 0] ** 2 / due[due > 0], freedom
    )
    if not (is_daily or is_weekly):
        return None
    by_hour = _rates(counts.ravel(), hours.ravel(), clock, 24)
    return Pattern(by_hour, _rates(totals, hours.sum(axis=1), weekdays, WEEK), is_daily, is_weekly)


def pattern_of_times(local: Floats, breaks: Flags, is_dated: bool) -> Pattern | None:
    """Of rising local times. Given the two ends of a stretch, those between them are uniform."""
    first, last = local[[0, -1]] // DAY
    if last - first > _MOST_DAYS or not (gaps := np.diff(local)[~breaks]).any():
        return None
    edges = first * DAY + HOUR * np.arange(24 * (last - first + 1) + 1)
    watched = np.interp(edges, local, np.append(0, (np.diff(local) * ~breaks).cumsum()))
    counts = np.histogram(local[1:-1][~(breaks[1:] | breaks[:-1])], edges)[0].astype(float)
    tables = counts.reshape(-1, 24), np.diff(watched).reshape(-1, 24) / HOUR
    return pattern_in(*tables, is_dated * np.arange(first, last + 1), gaps.var() / gaps.mean() ** 2)


def pattern_of_periods(local: Floats, starts: Floats, span: int) -> Pattern | None:
    """Of the times that lie in cycles of `span` days with these starts."""
    days = (starts[:, None] // DAY + np.arange(span)).ravel()
    local, width = local[np.isin(local // DAY, days)], 24 if (local % DAY).any() else 1
    places = width * days.searchsorted(local // DAY) + (local % DAY // HOUR).astype(int)
    counts = np.bincount(places, minlength=width * len(days)).reshape(-1, width).astype(float)
    return pattern_in(counts, np.full(counts.shape, 24 / width), days)
