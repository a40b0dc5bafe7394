import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from osar_env import DataWarning, InputError, Source
from osar_env.core.doubts import doubts_about
from osar_env.data import read_observations
from osar_env.data.files import table
from osar_env.families import Bernoulli, Exponential, Gamma, Lognormal, Normal, Poisson

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = "id,Durée,note\n1,1234.5,a\n2,0.25,b\n3,83,c\n"
VALUES = [1234.5, 0.25, 83]


@pytest.fixture
def read(tmp_path):
    def read(content, column="durée", **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, column, **options).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\r\r\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", ", ", "   ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\nid;Durée\n1;1.234,5\n2;0,25\n3;83",
        "id;Durée\n1;1\u202f234,5\n2;0,25\n3;83\n;\n",
        'id,Durée\n1,"1,234.5"\n2,.25\n3,8.3E1\n',
        "Durée\nMeasured in May, by the door\n\n" + CLEAN,
        CLEAN.replace("Durée", " DURE\u0301E\xa0"),
        CLEAN.replace(",b", ',"two\nlines"').replace("\n3", "\nid,Durée,note\n3"),
        "Durée\n1234,5\n0,25\n83\n\n",
        "id,Durée\n1,0:20:34.5\n2,00:00:00.25\n3,0:01:23\n",
    ],
)
def test_a_messy_file_gives_the_clean_numbers(read, content):
    assert read(content) == VALUES


def test_plain_columns_need_no_name(read):
    assert (
        read("1234.5\n0.25\n83\n", None)
        == read("A title\n\ntime\n1234,5\n0,25\n83", None)
        == VALUES
    )
    assert read("1 1234.5\n2 0.25\n3 83\n", 1) == read(CLEAN, 1) == VALUES


def test_other_scripts_and_words(read):
    russian = "номер;время\n1;2,5\n".encode("cp1251")
    assert read(russian, "Время", encoding="cp1251") == [2.5]
    with pytest.raises(InputError, match="say encoding="):
        read(russian, "Время")
    for encoding in ("cp1252", "cp850", "mac_roman", "utf-16-le"):
        assert read("Tür;Größe\n1;2,5\n2;3,5\n3;1,5\n".encode(encoding), "größe") == [2.5, 3.5, 1.5]
    assert read("ok\nYes\nno\nTRUE\n0\n", "ok", family=Bernoulli()) == [1, 0, 1, 0]


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=20), st.booleans())
@example([0.25, 0.25, 1.0], False)
def test_any_numbers_come_back_exactly(tmp_path_factory, values, european):
    text = "\n".join(["a,x", "0.5,0.5", *(f"0,{value!r}" for value in values)])
    path = tmp_path_factory.mktemp("numbers") / "x.csv"
    path.write_text(text.replace(",", ";").replace(".", ",") if european else text)
    # Some hold the sum of the rest, by chance.
    assert read_observations(path, "x", assume="no-totals").tolist() == [0.5, *values]


def test_skipped_values_are_counted_aloud(read):
    with pytest.warns(DataWarning, match="skipped 2 blank .* row 3, 5"):
        assert read("id,x\n1,4\n2,\n3,5\n4,N/A\n", "x") == [4, 5]
    with pytest.warns(DataWarning, match="skipped 1 summary .* row 4"):
        assert read("id,x\n1,4\n2,5\nTotal,9\n", "x") == [4, 5]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x\n1,234\n2,345\n", {}, "row 2: '1,234' is ambiguous"),
        ("a;x\n1;5\n2;1.234\n", {}, "row 3: '1.234' is ambiguous"),
        ("a;x\n1;1,5\n2;2.5\n", {}, "row 3: .* decimal mark"),
        ("a,x\n1,2,5\n", {}, "row 2: 3 cells where 2"),
        ('a,x,b\n1,2,"oops\n3,4,c\n', {}, "row 2: a quotation mark"),
        ("x\n1:23\n", {}, "row 2: .* write h:mm:ss"),
        ("x\n0:01:23\n5\n", {}, "row 3: .* mixes durations"),
        *[
            (f"x\n1\n{bad}\n", {}, "row 3: .* not a number")
            for bad in ("soon", "inf", "1_0", "1.2.3")
        ],
        ("x\n1\n1e999\n", {}, "row 3: .* too large"),
        ("Title\n\nx\n1\n-2\n", {"family": Exponential()}, "row 5: -2 is impossible"),
        ("x\n0\n", {"family": Gamma()}, "row 2: .*zero_as"),
        ("x,x \n1,2\n", {}, "more than one column"),
        ("a,xx\n1,2\n", {}, "Did you mean 'xx'"),
        ("x\n", {}, "no values"),
        (b"PK\x03\x04junk", {}, "not an xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "Save it as xlsx"),
    ],
)
def test_a_doubtful_file_names_the_row_and_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, "x", **options)


def test_the_decimal_mark_can_be_given(read):
    assert [read("x\n1,234\n", "x", decimal=mark) for mark in ".,"] == [[1234], [1.234]]


def test_a_workbook_reads_like_the_text(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    page = book.create_sheet("May")
    rows = [
        (1234.5, datetime.timedelta(seconds=1234.5)),
        ("0.25", "0:00:00.25"),
        (83, datetime.time(0, 1, 23)),
    ]
    for row in [
        ["A title"],
        [],
        ["id", " Durée", "clock"],
        *([n, *row] for n, row in enumerate(rows)),
    ]:
        page.append(row)
    book.save(path)
    assert read_observations(path, "durée").tolist() == VALUES
    assert read_observations(path, "clock").tolist() == VALUES
    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(InputError, match="Name one as the sheet"):
        read_observations(path, "clock")
    assert read_observations(path, "clock", sheet="may").tolist() == VALUES


def test_files_past_the_limit_are_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(table.MAX_BYTES + 1)
    with zipfile.ZipFile(
        tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(table.MAX_BYTES + 1))
    for name in ("big.csv", "bomb.xlsx"):
        with pytest.raises(InputError, match="past the size limit"):
            read_observations(tmp_path / name, "x")


def test_a_million_rows(read):
    assert read("a,x\n" + "1,0.5\n" * 10**6, "x") == [0.5] * 10**6


@pytest.mark.parametrize(
    ("family", "bounds", "theta"),
    [
        (Exponential(), (1, 9), [3]),
        (Poisson(), (1, 9), [3]),
        (Bernoulli(), (0.01, 0.9), [0.3]),
        (Normal(), [(-9, 9), (0.1, 20)], [1, 2]),
        (Gamma(), [(1, 9), (0.1, 30)], [3, 2]),
        (Lognormal(), [(-3, 3), (0.05, 9)], [0, 1]),
    ],
)
def test_data_that_fit_raise_no_doubt(family, bounds, theta):
    rng = np.random.default_rng(0)
    for size in (15, 100, 5000):
        source = Source("x", family, bounds=bounds, observations=family.sample(theta, size, rng))
        assert doubts_about(source.model, [source.in_hand], strictly=False) == []


def test_a_misfit_and_a_pile_up_are_flagged():
    rng = np.random.default_rng(0)
    bursts = rng.gamma(0.4, 50, 300).round()
    with pytest.warns(DataWarning, match="do not fit the Exponential family: their variance"):
        Source("x", Exponential(), bounds=(5, 50), observations=bursts)
    with pytest.warns(DataWarning, match="do not fit the Normal family: their distribution"):
        Source("x", Normal(), bounds=[(5, 50), (1, 5000)], observations=bursts)
    with pytest.warns(DataWarning, match="piles up at the bound 2"):
        Source("x", Exponential(), bounds=(1, 2), observations=rng.exponential(4, 50))
    stand_in = Source("x", Gamma(zero_as=0.5), bounds=[(5, 50), (0.1, 5)]).model
    assert stand_in.totals(np.array([0.0, 2.0])) == pytest.approx([2, 2.5, 0])
