"""Logs of times, in the forms that people keep them in."""

import datetime
import gzip
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from osar_env import DataWarning, InputError, Source
from osar_env.data import read_observations
from osar_env.families import Arrivals, Exponential

pytestmark = pytest.mark.filterwarnings("error")
MONDAY = pd.Timestamp("2024-05-06")
PEAKED = 2 + 29 * np.exp(-(((np.arange(24) - 13) / 3.5) ** 2))
STAYS = "in_date,in_time,out_date,out_time / 2024-05-06,08:00:00,2024-05-09,10:00:00"
SPRING = "t / 2024-03-10 01:50 / 2024-03-10 03:05"
EVENTS = "what,ward,x / triage,A,4 / scan,A,30 / Triage ,B,6 / triage,A,soon"
TIMES = {"times": True}


def stamps(rates, days, seed=0, start=MONDAY):
    """A Poisson log with these hourly rates, repeated."""
    rng, hours = np.random.default_rng(seed), np.arange(24 * days)
    hours = hours.repeat(rng.poisson(np.resize(rates, len(hours))))
    return start + pd.to_timedelta(
        np.sort(3600 * (hours + rng.random(len(hours)))).astype(int), "s"
    )


def saved(folder, times):
    pd.DataFrame({"arrived": times}).to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


@pytest.mark.parametrize(
    ("lines", "column", "options", "expected"),
    [
        (STAYS, "in_time", {"end": "out_time"}, [266_400]),
        (STAYS, "in_date+in_time", {"end": "out_date+out_time", "unit": "h"}, [74]),
        ("date,a,b / 2024-05-06,23:10,0:40", "a", {"end": "b", "unit": "min"}, [90]),
        ("date,time / 2024-05-06,20:00:00 / 2024-05-10,04:00:00", "time", TIMES, [288_000]),
        ("t / 0850 / 0855 / 0905", "t", TIMES | {"clock": "hhmm"}, [300, 600]),
        ("t / 0850 / 0855 / 0905", "t", TIMES | {"clock": "number"}, [5, 50]),
        ("a,b / 20240129,20240202", "a", {"end": "b", "unit": "d"}, [4]),
        ("t / 12/28/99 / 12/30/99 / 1/3/00", "t", TIMES | {"unit": "days"}, [2, 4]),
        (SPRING, "t", TIMES | {"timezone": "America/New_York"}, [900]),
        ("a,b / 18:00:00,07:00:00", "a", {"end": "b"}, [46_800]),
        ("x / 90 s / 30 s", "x", {"unit": "min"}, [1.5, 0.5]),
        (EVENTS, "x", {"where": {"what": "triage", "x": "!=soon"}}, [4, 6]),
        (EVENTS, "x", {"where": {"ward": ["a"], "#": "!=5"}}, [4, 30]),
    ],
)
def test_it_is_read_right(read, lines, column, options, expected):
    assert read(lines, column, **options) == expected


@pytest.mark.parametrize(
    ("lines", "column", "options", "message"),
    [
        ("t / 0850 / 0855 / 0905", "t", TIMES, "clock='hhmm'"),
        ("t / 240129 / 240231 / 250299", "t", TIMES | {"clock": "hhmmss"}, "row 4"),
        ("t / 29012024 / 02022024", "t", TIMES, "could be a date"),
        ("born,seen,t / 1990-01-02,2024-05-06,08:00:00", "t", TIMES, r"'born\+t'"),
        ("arrived,note / 2024-03-14 08:00:10,ok", None, TIMES, "which column"),
        ("arrived,n / 2024-03-14 08:00:10,3", None, TIMES, "which column"),
        (EVENTS, "x", {}, "row 5.*where={'#': '!=5'}"),
        (EVENTS, "x", {"where": {"ward": "C"}}, "no row has 'C'"),
        (EVENTS, "x", {"where": {"room": "A"}}, "Unknown column 'room'"),
        ("x / 90 / 30", "x", {"unit": "min"}, "has no unit of time"),
        (SPRING, "t", TIMES | {"timezone": "America/New York"}, "New_York"),
        (SPRING.replace("03:05", "02:05"), "t", TIMES | {"timezone": "US/Eastern"}, "never was"),
        (SPRING + "+01:00", "t", TIMES, "with and without an offset"),
        (SPRING, "t", {"per": "7min"}, "a part of a day or whole days"),
        (SPRING, "t", {"per": "1h", "family": Arrivals(8)}, "not whole days"),
        ("t / 2024-05-06 / 2024-05-07", "t", {"per": "1h"}, "dates alone"),
        ("t / 08:00:00 / 09:00:00", "t", {"per": "1h"}, "has no date"),
        ("a,b / 09:05:00,09:00:00", "a", {"end": "b"}, "earlier than its start"),
    ],
)
def test_it_is_a_question(read, lines, column, options, message):
    with pytest.raises(InputError, match=message):
        read(lines, column, **options)


def test_dates_from_a_column_of_another_name_are_named(read):
    with pytest.warns(DataWarning, match="taken from 'born'"):
        read("born,t / 1990-01-02,08:00:00 / 1990-01-02,08:05:00", "t", times=True)


def test_a_workbooks_end_may_lie_past_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "end"])
    book.active.append([(22 * 60 + 55) / 1440, 1 + 65 / 1440])
    for cell in book.active[2]:
        cell.number_format = "h:mm"
    book.save(tmp_path / "shifts.xlsx")
    assert read_observations(tmp_path / "shifts.xlsx", "start", end="end").tolist() == [7800]


def test_gzip_is_read_within_the_size_limit(tmp_path, monkeypatch):
    (tmp_path / "log.csv.gz").write_bytes(packed := gzip.compress(b"x\n" + b"4\n" * 500))
    assert read_observations(tmp_path / "log.csv.gz").tolist() == [4] * 500
    (tmp_path / "cut.gz").write_bytes(packed[:-9])
    with pytest.raises(InputError, match="damaged gzip"):
        read_observations(tmp_path / "cut.gz")
    monkeypatch.setattr("osar_env.data.files.opening.MAX_BYTES", 500)
    with pytest.raises(InputError, match="expands past"):
        read_observations(tmp_path / "log.csv.gz")


@pytest.mark.parametrize("closures", [None, False])
def test_quiet_nights_are_no_closures(tmp_path, closures):
    times = stamps([0.15] * 8 + [1] * 12 + [0.15] * 4, 60)
    with pytest.warns(DataWarning, match="daily pattern"):
        kept = read_observations(saved(tmp_path, times), times=True, closures=closures)
    assert len(kept) == len(times) - 1


def test_a_missing_day_and_a_part_day_are_not_quiet_ones(tmp_path):
    times = stamps(PEAKED, 20)
    days = (times - MONDAY).days
    path = saved(tmp_path, times[(days != 9) & (times > MONDAY + pd.Timedelta(hours=14))])
    with pytest.warns(DataWarning) as warned:
        cycles = read_observations(path, per="1h", family=Arrivals())
        weeks = read_observations(path, per="1d", family=Arrivals(7), closures=False)
    assert cycles.sum(axis=1).tolist() == np.delete(np.bincount(days), [0, 9]).tolist()
    assert weeks.tolist() == [(np.bincount(days) * (np.arange(20) != 9))[7:14].tolist()]
    assert "2024-05-06" in str(warned[0].message) and "2024-05-15" in str(warned[1].message)


@pytest.mark.parametrize("unit", [1, 60, 3600])
def test_a_source_sees_a_rhythm_in_gaps_of_any_unit(unit):
    gaps = np.diff(stamps(PEAKED, 7)) / np.timedelta64(unit, "s")
    with pytest.warns(DataWarning, match="daily pattern.*Arrivals"):
        Source("arrivals", Exponential(), observations=gaps)


@pytest.mark.slow
@pytest.mark.parametrize("hours", [[4] * 24, [0] * 8 + [5] * 9 + [0] * 7, [0.3] * 24])
def test_constant_rates_seldom_get_a_warning_of_a_pattern(tmp_path, hours):
    alarms = 0
    for seed in range(100):
        with warnings.catch_warnings(record=True, action="always") as warned:
            gaps = read_observations(saved(tmp_path, stamps(hours, 16, seed)), times=True)
            Source("arrivals", Exponential(), observations=gaps)
        alarms += any("pattern" in str(warning.message) for warning in warned)
    assert alarms < 5


DATES = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%H%M%S", "%H%M"]


def written(rng, folder, times):
    """`times` has the columns in and out. Returns the file, and the two names to ask for."""
    date, clock, layout = str(rng.choice(DATES)), str(rng.choice(CLOCKS)), rng.integers(5)
    times = times.apply(lambda column: column.dt.floor("s" if "S" in clock else "min"))
    names, table = ["in", "out"], {}
    for name, column in times.items():
        if layout == 0:
            table[name] = column.dt.strftime(f"{date} {clock}")
        elif layout == 1:
            table[name] = column.dt.tz_localize("Asia/Kolkata").map(datetime.datetime.isoformat)
        elif layout == 2:
            table[name] = column
        else:
            typed = column.dt.strftime(date), column.dt.strftime(clock)
            both = typed if layout == 3 else (column.dt.date, column.dt.time)
            table[f"{name}_date"], table[f"{name}_time"] = both
            names = ["in_time", "out_time"]
    frame = pd.DataFrame(table)[:: rng.choice([1, -1])]
    if layout in (2, 4):
        book = openpyxl.Workbook()
        for row in [list(frame), *frame.itertuples(index=False)]:
            book.active.append(list(row))
        book.save(path := folder / "log.xlsx")
    else:
        frame.to_csv(path := folder / "log.csv", index=False, sep=str(rng.choice([",", ";", "\t"])))
    return path, names, times.loc[frame.index]


@pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
def test_every_form_gives_what_pandas_does_or_a_question(tmp_path):
    rng, answered = np.random.default_rng(0), 0
    for seed in range(120):
        start = pd.Timestamp("1999-12-01") + pd.Timedelta(days=int(rng.integers(9000)))
        starts = stamps([0.4], int(rng.integers(3, 16)), seed, start)
        ends = starts + pd.to_timedelta(rng.exponential(40, len(starts)), "h")
        path, (first, last), times = written(
            rng, tmp_path, pd.DataFrame({"in": starts, "out": ends})
        )
        ordered, days = times["in"].sort_values(), times["in"].dt.floor("D")
        hours = pd.date_range(days.min(), days.max() + pd.Timedelta(hours=23), freq="h")
        counts = ordered.dt.floor("h").value_counts().reindex(hours, fill_value=0)
        for options, expected in [
            ({"times": True, "closures": False}, ordered.diff().dt.total_seconds()[1:]),
            ({"end": last}, (times["out"] - times["in"]).dt.total_seconds()),
            ({"per": "1h", "closures": False}, counts),
        ]:
            try:
                with warnings.catch_warnings(record=True, action="always") as warned:
                    values = read_observations(path, first, **options)
            except InputError:
                continue
            if not any("only a part" in str(warning.message) for warning in warned):
                assert values.tolist() == expected.tolist(), (seed, options)
                answered += 1
    assert answered > 250
