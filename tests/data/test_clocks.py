"""Clocks, zones and dates that were misread or refused."""

import datetime
import time

import numpy as np
import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from osar_env import DataWarning, InputError
from osar_env.data import read_observations

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
DAY = datetime.datetime(2024, 3, 15)
DATES = ["%Y-%m-%d ", "%Y-%m-%dT", "%Y/%m/%d ", "%d/%m/%Y ", "%m/%d/%Y ", "%d.%m.%Y ", "%d-%m-%y "]
DATES += ["%d %b %Y ", "%d-%b-%Y ", "%B %d, %Y ", "%Y%m%d ", "%Y-%m-%d;", "%d/%m/%Y;"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M:%S %p", "%I:%M %p", "%H:%M:%S.000", "%H.%M", "%H.%M.%S"]


def stamps(rng, has_seconds):
    """Each minute of a day. With seconds, every pair of a minute and a second, and each of those
    at 0 seconds, at drawn hours.
    """
    minutes = 60 * np.arange(1440)
    pairs = np.arange(3600) + 3600 * rng.integers(24, size=3600)
    return np.unique(np.append(minutes, pairs) if has_seconds else minutes)


def gaps_of(tmp_path, style, seconds):
    lines = [f"{DAY + datetime.timedelta(seconds=s):{style}}" for s in seconds.tolist()]
    header, column = ("date;time", "date+time") if ";" in style else ("time;n", "time")
    rows = (line if ";" in style else f"{line};1" for line in lines)
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    clock = "hhmm" if style.endswith(";%H.%M") else None
    return read_observations(tmp_path / "log.csv", column, times=True, closures=False, clock=clock)


SPELLINGS = [
    date + clock
    for date in DATES
    for clock in CLOCKS
    # Digits alone take only a plain clock, and a column of 09.10.30 could be dates.
    if not (date == "%Y%m%d " and ("p" in clock or "H." in clock))
    and not (date.endswith(";") and clock == "%H.%M.%S")
]


@pytest.mark.slow
@pytest.mark.parametrize("style", SPELLINGS)
def test_every_minute_and_second_is_read_right(tmp_path, style):
    seconds = stamps(np.random.default_rng(SPELLINGS.index(style)), "%S" in style)
    np.testing.assert_array_equal(gaps_of(tmp_path, style, seconds), np.diff(seconds))


@pytest.mark.slow
@pytest.mark.parametrize("style", ["%d/%m/%Y %H:%M:%S", "%d %b %Y %I:%M:%S %p"])
def test_all_86400_seconds_are_read_right(tmp_path, style):
    assert (gaps_of(tmp_path, style, np.arange(86_400)) == 1).all()


@pytest.mark.parametrize(
    ("row", "options", "minutes"),
    [
        ("15/03/2024 09:10:00,15/03/2024 09:24:00", {}, 14),
        ("15/03/2024 23:50:00,15/03/2024 24:00:00", {}, 10),
        ("2024-03-15T23:50,2024-03-15T24:00", {}, 10),
        ("31 Mar 2024 01:50:00 GMT+1,31 Mar 2024 03:10:00 GMT+2", {}, 20),
        ("31 Mar 2024 01:50:00 UTC-05:00,31 Mar 2024 03:10:00 UTC-04:00", {}, 20),
        ("2024-03-15 09.10,2024-03-15 09.25", {}, 15),
        ("2024-03-10 01:50 EST,2024-03-10 03:10 EDT", {"timezone": "America/New_York"}, 20),
        ("2024-11-03 01:50 EDT,2024-11-03 01:10 EST", {"timezone": "America/New_York"}, 20),
        ("2024-03-31 00:50 GMT,2024-03-31 02:10 BST", {"timezone": "Europe/London"}, 20),
        ("2024-10-27 01:50,2024-10-27 01:10", {"timezone": "Europe/London"}, 20),
    ],
)
@pytest.mark.parametrize("machine", ["UTC", "Europe/London", "America/New_York"])
def test_a_duration_in_any_machines_zone(read, monkeypatch, row, options, minutes, machine):
    with monkeypatch.context() as patched:
        patched.setenv("TZ", machine)
        time.tzset()
        try:
            found = read(f"in,out / {row}", "in", end="out", unit="min", **options)
        finally:
            patched.undo()
            time.tzset()
    assert found == [minutes]


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("2024-03-15 09.5,2024-03-15 10.5", {}, "not a date or a time"),
        ("2024-03-15 09:10.30,2024-03-15 09:25.30", {}, "not a date or a time"),
        ("09.10,09.25", {}, "could be a time of day"),
        ("2024-03-10 01:50 AEST,2024-03-10 03:10 AEST", {}, "timezone="),
        ("2024-03-10 01:50 PST,2024-03-10 03:10 PDT", {"timezone": "Europe/London"}, "not a date"),
    ],
)
def test_what_could_be_read_in_two_ways_is_a_question(read, row, options, cause):
    with pytest.raises(InputError, match=cause):
        read(f"in,out / {row}", "in", end="out", **options)


@pytest.mark.parametrize("date", ["240304", "040324", "04032024", "2024-03-04"])
def test_a_date_of_digits_joins_two_lines_of_one_day(read, date):
    clocks = [("A", "08:00:00"), ("A", "08:02:00"), ("A", "16:00:00")]
    clocks += [("B", "08:01:00"), ("B", "15:59:00")]
    lines = " / ".join(f"{line},{date},{clock}" for line, clock in clocks)
    gaps = read(f"line,date,time / {lines}", "time", times=True, closures=False)
    assert gaps == [60, 60, 28_620, 60]


def test_a_column_of_dates_that_cannot_be_read_is_named(read):
    with pytest.warns(DataWarning, match="'date' was not used"):
        read("date,time / w10 mon,08:00:00 / w10 mon,08:01:00", "time", times=True)


def test_a_slot_counts_at_its_start(read):
    lines = "date,slot,calls / 2024-03-04,08:00-08:30,4 / 2024-03-04,08:30 – 09:00,7"
    counts = read(lines, "slot", per="30min", counts="calls")
    assert (counts[16:18], sum(counts), len(counts)) == ([4, 7], 11, 48)
    assert read(lines, "slot", per="1h", counts="calls")[8] == 11
    with pytest.raises(InputError, match="more than one period"):
        read(lines, "slot", per="15min", counts="calls")


@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_times_are_counted_in_utc_or_in_a_zone(read, per_second):
    noon = int(datetime.datetime(2024, 7, 1, 12, tzinfo=datetime.UTC).timestamp())
    lines = " / ".join(["at", *(str(per_second * (noon + 60 * n)) for n in range(3))])
    with pytest.raises(InputError, match="Unix times"):
        read(lines, "at", per="1h")
    assert read(lines, "at", per="1h", timezone="UTC")[12] == 3
    assert read(lines, "at", per="1h", timezone="Europe/London")[13] == 3


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("style", ["h:mm", "h:mm:ss", "[h]:mm"])
def test_a_workbooks_end_may_be_stored_past_midnight(tmp_path, is_1904, style):
    book = Workbook()
    book.epoch = CALENDAR_MAC_1904 if is_1904 else book.epoch
    book.active.append(["date", "in", "out"])
    for start, end in ((0.375, 0.4), (0.95, 1.045)):
        book.active.append([datetime.date(2024, 3, 4), start, end])
        for cell in book.active[book.active.max_row][1:]:
            cell.number_format = style
    book.save(tmp_path / "log.xlsx")
    found = read_observations(tmp_path / "log.xlsx", "in", end="out", unit="min")
    assert found == pytest.approx([36, 136.8])
