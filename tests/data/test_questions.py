"""A file that can be read in two ways is a question, and an ordinary one is not."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from osar_env import InputError
from osar_env.data import read_observations
from osar_env.families import Records

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
WASH = [31, 28, 35, 40, 29, 33, 37, 30, 32, 36]
MONDAY = pd.Timestamp("2024-05-06")
TIMES = {"times": True}


def column(name, values):
    return " / ".join(map(str, [name, *values]))


def side_by_side(left, right, down=0, gap=2):
    """Two tables of rows, the second of which starts some rows further down."""
    widths = len(left[0]), len(right[0])
    left, right = [[]] * -down + left, [[]] * down + right
    lines = []
    for n in range(max(len(left), len(right))):
        cells = [table[n] if n < len(table) and table[n] else [""] * width
                 for table, width in zip((left, right), widths, strict=True)]  # fmt: skip
        lines.append(",".join(map(str, [*cells[0], *[""] * gap, *cells[1]])))
    return " / ".join(lines)


DATA = [["wash", "dry"], *([x, x + 20] for x in WASH)]
SUMMARY = [
    ["", "wash", "dry"],
    ["mean", 33.1, 53.1],
    ["sd", 4, 4],
    ["min", 28, 48],
    ["max", 40, 60],
]


@pytest.mark.parametrize("down", [-2, -1, 0, 1, 3])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_summary_beside_the_table_is_not_the_table(read, down, labelled):
    summary = SUMMARY if labelled else [row[1:] for row in SUMMARY]
    assert read(side_by_side(DATA, summary, down), "wash") == WASH
    assert read(side_by_side(summary, DATA, down), "wash") == WASH
    rows = read(side_by_side(DATA, summary, down), ["wash", "dry"])
    assert rows == [tuple(row) for row in DATA[1:]]


def test_a_summary_above_or_next_to_the_table_is_not_the_table(read):
    above = ",wash,dry / mean,33.1,53.1 / ,, / id,wash,dry / "
    assert read(above + " / ".join(f"{n},{x},5" for n, x in enumerate(WASH)), "wash") == WASH
    assert read(side_by_side(DATA, SUMMARY, 1, gap=0), "dry") == [x + 20 for x in WASH]


def test_two_tables_with_the_name_are_a_question(read):
    with pytest.raises(InputError, match="more than one column named 'wash', in rows 1 and 2"):
        read(side_by_side(DATA, DATA, 1), "wash")


def test_a_name_in_its_own_letter_case_wins(read):
    assert [read("s,S / 1,5 / 2,6", name) for name in "sS"] == [[1, 2], [5, 6]]


@pytest.mark.parametrize(
    "values",
    [
        [*WASH, 331],
        [331, *WASH],
        [*WASH, 331, 33.1],
        [*WASH, 331.4],
        [*WASH[:5], 163, *WASH[5:], 168],
        [*WASH[:5], 163, *WASH[5:], 168, 331],
    ],
)
def test_an_unlabelled_total_is_a_question_whose_options_settle_it(read, values):
    lines = column("wash", values)
    with pytest.raises(InputError, match=r"holds the sum.*assume='no-totals'") as raised:
        read(lines)
    assert read(lines, assume="no-totals") == values
    rows = [int(row) for row in re.findall(r"--where '#!=(\d+)'", str(raised.value))]
    assert {values[row - 2] for row in rows} <= {331, 331.4, 163, 168}
    with pytest.raises(InputError, match="holds the sum"):
        read(" / ".join(["a,b", *(f"1,{x}" for x in values)]), ["a", "b"])


def test_unrounded_values_that_only_nearly_add_up_hold_no_total(read):
    values = np.random.default_rng(0).standard_normal(39).tolist()
    nearly = [*values, sum(values) * 1.00009]
    assert read(column("wash", nearly)) == nearly
    for total in (sum(values), round(sum(values), 4)):
        with pytest.raises(InputError, match="holds the sum"):
            read(column("wash", [*values, total]))


def test_a_total_that_is_labelled_or_lacks_its_number_is_passed_over(read):
    body = " / ".join(["id,wash", *(f"{n},{x}" for n, x in enumerate(WASH))])
    for footer in ("Total,331", ",331", ",33.1 / ,3.84"):
        assert read(f"{body} / {footer}", "wash") == WASH
    assert read(f"{body} / ,45", "wash") == [*WASH, 45]


def test_samples_are_hardly_ever_asked_about(read):
    rng, questions = np.random.default_rng(0), 0
    for n in range(300):
        samples = (
            rng.poisson(2, 30),
            rng.lognormal(0, 1.5, 30).round(1),
            rng.integers(2400, size=30),
        )
        try:
            read(column("x", samples[n % 3]))
        except InputError:
            questions += 1
    assert questions <= 1


def log_of(seconds):
    return column("at", MONDAY + pd.to_timedelta(np.sort(seconds).round(), "s"))


def bursts(rng, mean_lull):
    starts = rng.exponential(mean_lull, 20).cumsum()
    return np.concatenate([start + rng.exponential(20, 100).cumsum() for start in starts]).round()


@pytest.mark.parametrize("hours", [3, 20, 200])
def test_the_lulls_between_bursts_are_never_dropped_in_silence(read, hours):
    for seed in range(10):
        seconds = bursts(np.random.default_rng(seed), 3600 * hours)
        gaps = np.diff(np.sort(seconds)).tolist()
        assert read(log_of(seconds), times=True, closures=False) == gaps
        try:
            assert read(log_of(seconds), times=True) == gaps
        except InputError as error:
            assert "closures=False" in str(error) and "closures=True" in str(error)


def test_days_between_bursts_are_a_question(read):
    lines = log_of(bursts(np.random.default_rng(0), 3600 * 50))
    with pytest.raises(InputError, match=r"closures=False|whole-days"):
        read(lines, per="1d")


@pytest.mark.parametrize(
    ("days", "hours"),
    [
        (range(2), [(9, 17)]),
        ([0, 1, 2, 3, 4, 7, 8, 10, 11], [(9, 17)]),  # A weekend, and a holiday.
        (range(5), [(8, 12), (13.5, 18)]),
        (range(4), [(22, 28)]),  # A club.
        ([0, 7, 14], [(0, 120)]),  # Round the clock, but not at weekends.
    ],
)
def test_what_recurs_is_a_closure(read, days, hours):
    rng, stretches = np.random.default_rng(1), []
    for day in days:
        for opens, closes in hours:
            times = rng.uniform(opens, closes, int(12 * (closes - opens)))
            stretches.append(np.sort(3600 * (24 * day + times)).round())
    expected = np.concatenate([np.diff(times) for times in stretches]).tolist()
    assert read(log_of(np.concatenate(stretches)), times=True) == expected


def cases(tmp_path, size=400):
    """Stays with a mean of 7.3 days, in a log of 25 days that is taken on its last."""
    rng = np.random.default_rng(0)
    starts = MONDAY + pd.to_timedelta(np.sort(rng.uniform(0, 25, size)), "D").round("s")
    ends = starts + pd.to_timedelta(rng.exponential(7.3, size), "D").round("s")
    table = pd.DataFrame({"in": starts, "out": ends.where(ends <= starts[-1])})
    table.to_csv(path := tmp_path / "stays.csv", index=False)
    return path, table


def test_open_cases_are_a_question_that_offers_censoring(tmp_path):
    path, table = cases(tmp_path)
    with pytest.raises(InputError, match=r"cases have no end.*unfinished='censored'"):
        read_observations(path, "in", end="out")
    values, failed = read_observations(path, "in", end="out", unit="d", unfinished="censored")
    assert failed.sum() == table["out"].count()
    assert abs(values.sum() / failed.sum() - 7.3) < 3 * 7.3 / failed.sum() ** 0.5
    skipped = read_observations(path, "in", end="out", unit="d", unfinished="skip")
    assert skipped.tolist() == values[failed].tolist() and skipped.mean() < 5.5


def test_a_few_lost_ends_are_skipped(read):
    rows = [f"2024-05-{day:02} 09:00,2024-05-{day:02} 09:20" for day in range(1, 30)]
    rows[3] = "2024-05-04 09:00,"
    assert read(" / ".join(["in,out", *rows]), "in", end="out") == [1200] * 28


def test_digits_that_may_be_a_clock_are_a_question(read, tmp_path):
    lines = "came,size / 0905,2 / 0848,4 / 1310,3"
    for columns in ("came", ["came", "size"]):
        with pytest.raises(InputError, match=r"time of day.*clock='hhmm'.*clock='number'"):
            read(lines, columns)
    assert read(lines, "came", clock="number") == [905, 848, 1310]
    assert read(lines, ["came", "size"], clock="hhmm", unit="min") == [(545, 2), (528, 4), (790, 3)]
    assert read(lines, family=Records(["came", "size"], labels=["came"]))[0] == ("0905", 2)
    book = openpyxl.Workbook()
    for cell in ["arrival", 905, 848, 1310]:  # It has lost the leading 0.
        book.active.append([cell])
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="time of day"):
        read_observations(tmp_path / "log.xlsx")
    assert read("price / 1200 / 950 / 1310") == [1200, 950, 1310]


@pytest.mark.parametrize(
    ("lines", "name", "options", "cause", "expected"),
    [
        ("hours,failed / 100,1 / 300,1 / 500,0", "hours", {}, "failed='failed'", [100, 300, 500]),
        ("demand,days / 0,50 / 1,30 / 2,15 / 3,5", "demand", {}, "counts='days'", [0, 1, 2, 3]),
        ("45365.375 / 45365.625", None, TIMES, "clock='serial'", [0.25]),
        ("arrival / 10 / 50 / 125", None, {}, "look like times", [10, 50, 125]),
        (
            "t / 09:00:10 / 09:00:50 / 09:02:05 / 14:00:00 / 14:00:20",
            *("t", TIMES, "do not recur", [40, 75, 20]),
        ),
        (column("t", ["2024-05-06"] * 9), "t", TIMES, "per='1d'", [0] * 8),
        (
            column("t", [f"2024-05-06 08:{n * n:02}:07" for n in range(1, 8) for _ in range(3)]),
            *(
                "t",
                TIMES,
                "repeat",
                [0, 0] + [x for n in range(1, 7) for x in (120 * n + 60, 0, 0)],
            ),
        ),
        (
            "time,quantity,category / 9,2,F / 4,7,S / 9,1,S",
            *("time", {"failed": "category"}, "--counts", [[9, 4, 9], [1, 0, 0]]),
        ),
    ],
)
def test_each_question_has_an_option_that_takes_the_file_as_written(
    read, lines, name, options, cause, expected
):
    with pytest.raises(InputError, match=cause) as raised:
        read(lines, name, **options)
    assert raised.value.as_written in str(raised.value)
    assert read(lines, name, **options, **eval(f"dict({raised.value.as_written})")) == expected


def test_dates_of_birth_are_not_the_dates_of_visits(read):
    lines = "born,t / 1990-01-02,08:00:00 / 1961-11-20,08:05:00 / 1975-03-04,08:07:00"
    with pytest.raises(InputError, match="may or may not be in 'born'"):
        read(lines, "t", times=True)


def test_the_values_behave_as_any_array(read, tmp_path):
    read("x / 4 / NA / 8")
    values = read_observations(tmp_path / "data.csv")
    assert type(values.mean()) is np.float64 and repr(values / 2) == "array([2., 4.])"


def test_a_spreadsheets_day_numbers_give_seconds(read):
    assert read("a,b / 45365.375,45365.625", "a", end="b", clock="serial") == [21_600]
