"""Files that can be misread: each is read right, refused, or read with a warning that says so."""

import datetime
import warnings

import numpy as np
import openpyxl
import pytest

from osar_env import DataWarning, InputError, Source
from osar_env.data import read_observations
from osar_env.families import Categorical, Exponential

pytestmark = pytest.mark.filterwarnings("error")
FANS = "hours,failed / 100,1 / 300,1 / 500,0 / 500,0 / 500,0"


@pytest.fixture
def read_book(tmp_path):
    def read(rows, column=None, style=None, **options):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
            if style and not isinstance(row[-1], str):
                book.active.cell(book.active.max_row, len(row)).number_format = style
        book.save(tmp_path / "data.xlsx")
        return read_observations(tmp_path / "data.xlsx", column, **options).tolist()

    return read


@pytest.mark.parametrize(
    ("lines", "column", "options", "expected"),
    [
        ("gap / 1,40 / 2,75 / 3,18", None, {}, [1.4, 2.75, 3.18]),
        ("7,5 / 2,25 / 11 / 3,1", None, {}, [7.5, 2.25, 11, 3.1]),
        ("1,40 / 2,75 / 3,18", None, {"decimal": ","}, [1.4, 2.75, 3.18]),
        ("1 234,5 / 987 / 12 / 2 000", None, {}, [1234.5, 987, 12, 2000]),
        ("120 340 215 / 410 180 260", "*", {}, [120, 340, 215, 410, 180, 260]),
        ("Service times / 1.5 2 / 3 4.5 / 6", "*", {}, [1.5, 2, 3, 4.5, 6]),
        *(("40,1 / 75,0 / 18,1 / 62,2", c, {}, [40, 75, 18, 62]) for c in (0, "0")),
        ("id,2022 / 1,40 / 2,75 / 3,18", 1, {}, [40, 75, 18]),
        ("2021,2022 / 1,40 / 2,75", "2022", {}, [40, 75]),
        ("t / 40 / 75", None, {}, [40, 75]),
        ("yes / no / yes", None, {}, [1, 0, 1]),
        ("x / 01:23.4 / 00:07", None, {}, [83.4, 7]),
        ("x / 1:23 / 0:07", None, {"clock": "m:ss"}, [83, 7]),
        ("x / 1:23 / 0:07", None, {"clock": "h:mm"}, [4980, 420]),
        ("x / 12 min / 7min / 1.5 minutes", None, {}, [12, 7, 1.5]),
        *(("x / (min) / 12 / 7", c, {}, [12, 7]) for c in (None, "x")),
        ("id,x / ,min / 1,12 / 2,7", "x", {}, [12, 7]),
        ("who,x / Ann,4 / Max,9 / Bo,2 / Max,3", "x", {}, [4, 9, 2, 3]),
        ("id,mood,x / 1,good,4 / 2,average,9 / 3,poor,2 / 4,good,7", "x", {}, [4, 9, 2, 7]),
        ("n,days / 0,2 / 1,0 / 3,1", "n", {"counts": "days"}, [0, 0, 3]),
        ("t / 09:00:10 / 09:00:50 / 09:02:05", None, {"times": True}, [40, 75]),
        ("t / 09:02:05 / 09:00:50 / 09:00:10", None, {"times": True}, [40, 75]),
        ("t / 23:59:30 / 00:00:10 / 00:01:25", None, {"times": True}, [40, 75]),
        ("t / 11:59:30 AM / 12:00:10 PM / 12:01:25 pm", None, {"times": True}, [40, 75]),
        ("t / 10.5 / 50.5 / 125.5", None, {"times": True}, [40, 75]),
        ("t / 2024-03-01 23:59:30 / 2024-03-02T00:00:10", None, {"times": True}, [40]),
        ("t / 01/02/2024 9:00 / 01/02/2024 9:05", None, {"times": True}, [300]),
        ("t / 30.01.2024 / 02.02.2024 / 03.02.2024", None, {"times": True}, [259_200, 86_400]),
        ("t / 31 Mar 2024 23:59:30 / April 1, 2024 0:00:10", "t", {"times": True}, [40]),
        ("t / 2:05:00 / 2:06:10 / 2:08:00", None, {"times": False}, [7500, 7570, 7680]),
        ("a,b / 09:00:10,09:00:50 / 23:59:00,00:00:15", "a", {"end": "b"}, [40, 75]),
        (FANS, "hours", {"failed": "failed"}, [[100, 300, 500, 500, 500], [1, 1, 0, 0, 0]]),
        ("x / 100 / 500+ / >250", None, {"failed": "+"}, [[100, 500, 250], [1, 0, 0]]),
        ("x,s / 1,F / 5,S", "x", {"failed": "s"}, [[1, 5], [1, 0]]),
        ("x,censored / 1,0 / 5,1", "x", {"failed": "censored=0"}, [[1, 5], [1, 0]]),
        ("x,ok,n / 1,1,1 / 5,0,2", "x", {"failed": "ok", "counts": "n"}, [[1, 5, 5], [1, 0, 0]]),
        (
            "id,pay / 1,Card / 2, cash / 3,CARD",
            "pay",
            {"family": Categorical()},
            ["Card", "cash", "Card"],
        ),
        ("pay / card / none", None, {"family": Categorical(["None", "Card"])}, ["Card", "None"]),
    ],
)
def test_it_is_read_right(read, lines, column, options, expected):
    assert read(lines, column, **options) == expected


@pytest.mark.parametrize(
    ("lines", "column", "options", "message"),
    [
        ("id,gap / 1,40 / 2,75 / 3,18", None, {}, r"\(id, gap\). Say which column"),
        ("id;gap / 1;40 / 2;75", None, {}, "which column"),
        ("1,40 / 2,75 / 3,18", None, {}, "commas in '1,40' could part"),
        ("120,340,215 / 410,180,260", None, {}, "could part several"),
        *(("x / 120 340 215 / 410 180 260", c, {}, "spaces in") for c in (None, "x")),
        ("1.5 2 / 3 4.5", None, {}, "'\\*' to read every cell"),
        ("x / 12 min / 7 s", None, {}, "row 3: .* mixes units"),
        *((f"x / {bad} / 4 / 9 / 2", None, {}, "row 2") for bad in ("about 12", "inf", "#DIV/0!")),
        ("id,x / 1,soon / 2,4 / 3,9 / 4,2", 1, {}, "row 2: 'soon'"),
        ("x / 12 min / 7", None, {}, "mixes units"),
        ("x / 12% / 13", None, {}, "mixes units"),
        ("x / 100 / 500+", None, {}, "failed='\\+'"),
        ("x,censored / 1,0 / 5,1", "x", {"failed": "censored"}, "could mean failed or censored"),
        ("x,status / 1,2 / 5,1", "x", {"failed": "status"}, "row 2: .* Say which marks"),
        ("t / 09:00:10 / 09:00:50 / 09:02:05", None, {}, "these look like times"),
        ("t / 2024-03-01 09:00 / 2024-03-01 09:05", None, {}, "times=True"),
        ("t / 9:00:00 / 9:05:00 / 9:10:00 / 9:09:00 / 9:15:00", None, {"times": True}, "row 5"),
        ("t / 01/02/2024 / 01/03/2024", None, {"times": True}, "day or its month first"),
        ("a,b / 09:00:50,09:00:10", "a", {"end": "b"}, "earlier than its start"),
        ("x,n / 1,2.5", "x", {"counts": "n"}, "not a count"),
        ("x,n / 1,1e12", "x", {"counts": "n"}, "add up to"),
        ("pay / card / cheque", "pay", {"family": Categorical(["cash", "card"])}, "row 3"),
        ("", "x", {}, "is empty"),
        ("a,x / 1,2 / 3,\0 4 / 5,6", "x", {}, "row 3: it holds a NUL byte"),
        ("x / 1", "x", {"time": True}, "Did you mean 'times'"),
    ],
)
def test_it_is_refused_with_the_cause(read, lines, column, options, message):
    with pytest.raises(InputError, match=message):
        read(lines, column, **options)


@pytest.mark.parametrize(
    ("lines", "column", "options", "expected", "message"),
    [
        *(
            (lines, column, {}, [40, 70, 10], "summary")
            for lines, column in [
                ("id,gap / 1,40 / 2,70 / 3,10 / Mean,40 / SD,30", "gap"),
                ("id,gap / 1,40 / 2,70 / 3,10 / Mean,40 / SD,30", 1),
                ("id,gap / 1,40 / 2,70 / 3,10 / Skewness,0 / n,3", "gap"),
                ("who,gap / a,40 / b,70 / c,10 / Mean,40 / SD,30", "gap"),
                ("id,who,gap / 1,a,40 / 2,b,70 / 3,c,10 / ,Total,120", "gap"),
                ("gap,note / 40, / 70, / 10, / 120,total", "gap"),
                ("day,gap / Mon,40 / Mon,70 / Total,110 / Tue,10 / Total,10", "gap"),
                ("gap / 40 / 70 / 10 / Mean,40 / SD,30", "gap"),
                ("gap / 40 / 70 / 10 / ,Total,120", None),
                ("40 / 70 / 10 / Mean: 40", None),
            ]
        ),
        ("t,x / 9:00:10,1 / 9:00:50,2 / Total,3", "t", {"times": True}, [40], "summary"),
        (
            "pay,n / a,1 / b,2 / Total,3",
            "pay",
            {"family": Categorical(), "counts": "n"},
            ["a", "b", "b"],
            "summary",
        ),
        ("NA / 4 / 9", None, {}, [4, 9], "1 blank"),
        (
            "d,t / 1/5/24,9:00:10 / 1/5/24,9:00:50 / ,9:02:05 / 2/5/24,9:03:00 / 2/5/24,9:03:20",
            *("d+t", {"times": True}, [40, 75, 20], "no gap across 1 night"),
        ),
        *(
            (lines, "t", {"times": True}, [40, 75, 20], "no gap across 1 night")
            for lines in [
                "t / 09:00:10 / 09:00:50 / 09:02:05 / 09:00:00 / 09:00:20",
                "t / 2024-05-01 16:58:00 / 2024-05-01 16:58:40 / 2024-05-01 16:59:55 / "
                "2024-05-02 09:00:00 / 2024-05-02 09:00:20",
                "t / 10 / 50 / 125 / 5 / 25",
            ]
        ),
    ],
)
def test_it_is_read_with_a_warning(read, lines, column, options, expected, message):
    with pytest.warns(DataWarning, match=message):
        assert read(lines, column, **options) == expected


def test_a_frequency_table_gives_its_mean(read):
    values = read("demand,days / 0,50 / 1,30 / 2,15 / 3,5", "demand", counts="days")
    assert (len(values), np.mean(values)) == (100, 0.75)


def test_a_workbooks_short_clock_follows_the_rule_for_text(read_book):
    rows = [["x"], [datetime.time(1, 23)], [datetime.time(0, 7)]]
    with pytest.raises(InputError, match="row 2: '1:23' could be minutes and seconds"):
        read_book(rows, style="h:mm")
    assert read_book(rows, style="h:mm", clock="m:ss") == [83, 7]
    assert read_book(rows, style="h:mm:ss") == [4980, 420]


def test_a_workbooks_dates_blocks_and_formulas(read_book):
    start = datetime.datetime(2024, 5, 1, 23, 59, 30)
    rows = [["t"], *([start + datetime.timedelta(seconds=s)] for s in (0, 40, 115))]
    assert read_book(rows, times=True) == [40, 75]
    block = np.arange(100).reshape(10, 10).tolist()
    assert read_book(block, "*") == list(range(100))
    with pytest.raises(InputError, match="10 columns"):
        read_book(block)
    with pytest.raises(InputError, match=r"row 3: .* recalculate"):
        read_book([["a", "x"], [1, 5], [2, "=A3*2"]], "x")


def test_tables_and_times_in_memory():
    import pandas as pd

    with pytest.raises(InputError, match="Give one column"):
        Source("x", Exponential(), observations=pd.DataFrame({"id": [1, 2], "gap": [40, 75]}))
    spans = pd.Series(pd.to_timedelta([40, 75], unit="s"))
    for given in (
        spans,
        spans.to_frame(),
        spans.tolist(),
        [datetime.timedelta(0, s) for s in (40, 75)],
    ):
        assert Source("x", Exponential(), observations=given).observations.tolist() == [40, 75]
    with pytest.raises(InputError, match="points in time"):
        Source("x", Exponential(), observations=pd.Timestamp("2024-05-01") + spans)


def test_order_and_drift_are_noticed():
    rng = np.random.default_rng(0)
    steady = rng.exponential(60, 200)
    Source("x", Exponential(), observations=np.sort(steady))
    bought = Source("x", Exponential(), pool=np.sort(steady)).pool_as_bought.values
    assert sorted(bought) == sorted(steady)
    assert abs(bought[:50].mean() - steady.mean()) < 3 * steady.std() / 50**0.5
    with pytest.warns(DataWarning, match="the data drift"):
        Source("x", Exponential(), observations=steady / np.repeat([1, 2], 100))


def random_table(rng):
    """Its text, the values in its column `gap`, and how many columns it has."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    size, digits = int(rng.integers(3, 30)), pick(0, 1, 2, 3)
    values = rng.exponential(pick(3, 80, 4000), size).round(digits)
    delimiter, mark, grouped = pick(",", ";", "\t", "|", " "), pick(".", ","), rng.random() < 0.2

    # With every value in the thousands and no decimals, nothing could tell a reader the mark.
    values[0] = values[0] if digits else 10 + values[0] % 900

    def spelt(value):
        text = f"{value:{',' * grouped}.{digits}f}"
        text = text.translate(str.maketrans(",.", ".,")) if mark == "," else text
        return f'"{text}"' if delimiter in text and names[1:] else text

    others = {
        "id": lambda n: str(n + 1),
        "who": lambda n: pick("Ann", "Max", "Bo"),
        "day": lambda n: f"2024-05-{n % 28 + 1:02}",
        "lane": lambda n: str(rng.integers(1, 400)),
    }
    names = [name for name in others if rng.random() < 0.35]
    names.insert(pick(len(names), int(rng.integers(len(names) + 1))), "gap")
    rows = [
        [spelt(x) if name == "gap" else others[name](n) for name in names]
        for n, x in enumerate(values)
    ]
    at = names.index("gap")
    footers = {"Total": values.sum(), "Mean": values.mean(), "SD": values.std(ddof=1)}
    for label in pick([], [], ["Total"], ["Mean", "SD"], ["Total", "Mean"]):
        row = [""] * len(names)
        row[at] = spelt(footers[label])
        if len(names) == 1:
            row[0] = f"{label}{pick(': ', ' ')}{row[0]}"
        else:
            row[pick(0, at - 1) if at else 1] = label
        rows.append(row)
    top = pick([], [], ["Field notes, by the door", ""], ["# logged by hand"])
    lines = [*top, *(delimiter.join(row) for row in [names, *rows])]
    return pick("\n", "\r\n").join(lines) + pick("", "\n"), values.tolist(), names


@pytest.mark.parametrize("seed", range(4))
def test_a_random_table_is_read_right_or_refused(tmp_path, seed):
    rng, path, read = np.random.default_rng(seed), tmp_path / "table.csv", 0
    for _ in range(250):
        text, values, names = random_table(rng)
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        for column in ("gap", None, names.index("gap")):
            try:
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    found = read_observations(path, column).tolist()
            except InputError:
                continue
            assert found == values, (column, text)
            read += column == "gap"
    assert read > 190, "most can be read by name"
