"""Rows that are observed, drawn and kept whole."""

import csv
import json
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from osar_env import DataWarning, InputError, Problem, Source, Study, evaluate
from osar_env.belief.inputs.raw import raw_posterior
from osar_env.data import read_observations
from osar_env.families import Empirical, Records
from osar_env.families.together import Series, ties_of

ODD = '=<b>"stay"'


def visits(size, rng, correlation=0.7):
    first, second = rng.standard_normal((2, size))
    second = correlation * first + (1 - correlation**2) ** 0.5 * second
    return {"size": first, ODD: second, "ward": np.where(first > 0.5, "=East", "Wést")}


def simulate(name, inputs):
    """The mean of "together" is the correlation, which no column shows alone."""
    rows = inputs["visits"].draw(100)
    return 0.35 if name == "apart" else (rows["size"] * rows[ODD]).mean()


def problem(simulator=simulate, **fields):
    source = Source("visits", Records(["size", ODD, "ward"]), **fields)
    return Problem(["apart", "together"], [source], simulator, budget=500, best=0)


def finish(study):
    while study.ask():
        study.run(jobs=1)
    return study.report()


def test_an_evaluation_keeps_the_dependence():
    assert evaluate(problem(truth=visits), "descent", runs=5, jobs=1)[0]["pcs"] == 1


def test_a_draw_is_one_whole_row_however_it_is_asked_for(tmp_path):
    rows = [(1, 2.5, "a"), (2, 5.0, "B"), (3, 7.5, "b "), (4, 10.0, "a"), (5, 12.5, "c")]
    drawn = []

    def simulator(name, inputs):
        if name == "apart":
            drawn.append([tuple(inputs["visits"].draw().values()) for _ in range(200)])
        else:
            drawn.append(list(zip(*inputs["visits"].draw(200).values(), strict=True)))
        return inputs.rng.random()

    study = Study.start(tmp_path / "s.json", problem(simulator, observations=rows, closed=True))
    half = len(study.ask().runs) // 2
    study.run(jobs=1)
    assert drawn[:half] == drawn[half:] and type(drawn[0][0][0]) is int
    assert {row for run in drawn for row in run} == {*rows, (3, 7.5, "B")} - {rows[2]}


def test_a_label_is_drawn_in_its_usual_spelling():
    labels = ["TABLE", "table", "table", "cafe\u0301", "caf\u00e9"]
    family = Records(["n", "seat"])
    rows = family.decode(family.encode({"n": range(5), "seat": labels}))
    assert rows["seat"].tolist() == ["table"] * 3 + ["caf\u00e9"] * 2


def test_every_form_of_a_table_gives_the_same_rows():
    frame = pd.DataFrame(visits(9, np.random.default_rng(0))).assign(other=1).iloc[:, ::-1]
    plain = frame[["size", ODD, "ward"]]
    forms = [frame.to_dict("list"), frame.to_dict("records"), frame.to_records(), plain.to_numpy()]
    expected = problem(observations=frame).sources[0].in_hand.values
    for form in [*forms, plain.to_numpy().tolist()]:
        np.testing.assert_equal(problem(observations=form).sources[0].in_hand.values, expected)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(1, 2, "a"), (np.nan, 2, "a")], "row 2 has nan as its 'size'"),
        ([(1, 2, "a"), (1, 2, None)], "row 2 has None as its 'ward'"),
        ([(1, 2, "a"), (2, 2, "a"), ("3x", 2, "a")], "mixes numbers and labels: row 3"),
        ([("1", 2, "a")], "must not be text"),
        ([1.0, 2.0, 3.0], "an observation is a row"),
        ({"size": [1], "ward": ["a"]}, "one column '="),
        ({"size": [1, 2], ODD: [1], "ward": ["a"]}, "differ in length"),
    ],
)
def test_what_is_not_whole_rows_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        problem(observations=rows)


def test_the_summaries_have_the_bayesian_bootstraps_moments():
    rows = visits(200, np.random.default_rng(1))
    source = problem(observations=rows).sources[0]
    posterior, names = raw_posterior(source.model, source.in_hand), list(source.family.domain)
    drawn = np.array([posterior.draw(n)[1] for n in range(2000)])
    assert drawn[:, 0].std() == pytest.approx(rows["size"].std() / 201**0.5, rel=4 / 4000**0.5)
    correlation = posterior.mode[names.index(f"correlation of size and {ODD}")]
    assert correlation == pytest.approx(stats.pearsonr(rows["size"], rows[ODD])[0])


def test_runs_draw_from_all_of_very_many_rows(tmp_path):
    """No mean or covariance holds the share of rows in a corner, or that of a rare label."""
    rows = visits(20_000, np.random.default_rng(0))
    rows["ward"][::4000] = "rare"

    def shares(rows):
        corner = (rows["size"] > 0) & (rows[ODD] > 0)
        return {"corner": corner.mean(), "rare": (rows["ward"] == "rare").mean()}

    source = Source("visits", Records(list(rows)), observations=rows, closed=True)

    def simulator(_, inputs):
        return shares(inputs["visits"].draw(20_000))

    stated = Problem([1, 2], [source], simulator, budget=200, objective="corner")
    report = finish(Study.start(tmp_path / "s.json", stated, rounds=2))
    for output, share in zip(report.outputs, shares(rows).values(), strict=True):
        # A run's variance is that of the rows' weights, and as much again from its own draws.
        error = (2 * share / 20_000 / report.designs[0].runs) ** 0.5
        assert output.estimate == pytest.approx(share, abs=4 * error)
    assert (tmp_path / "s.json").stat().st_size < 100_000


def test_the_lists_of_very_many_rows_are_right_on_average(tmp_path):
    rows = visits(5000, np.random.default_rng(8))
    study = Study.start(tmp_path / "s.json", problem(None, observations=rows), rounds=1)
    study.ask()
    batch = study.ask(more=True)
    tables = {batch.seeds[run]: own["visits"] for run, own in batch.distributions.items()}
    shares = [weights @ (values[ODD] > 0.3) for values, weights in tables.values()]
    assert max(len(table.values) for table in tables.values()) <= 1000
    error = (0.25 * (1 / 1000 + 1 / 5000) / len(shares)) ** 0.5
    assert np.mean(shares) == pytest.approx((rows[ODD] > 0.3).mean(), abs=4 * error)
    assert len({table.values["size"].tobytes() for table in tables.values()}) == len(tables) > 10


def test_rows_that_come_after_an_ask_do_not_change_its_runs(tmp_path):
    rng = np.random.default_rng(9)
    study = Study.start(tmp_path / "s.json", problem(observations=visits(1200, rng)))
    before = study.ask().distributions[0]["visits"]
    study.tell_observations("visits", visits(5, rng))
    assert study.pending().distributions[0]["visits"].as_lists() == before.as_lists()


def test_a_study_buys_rows_and_keeps_their_text(tmp_path):
    rng, path = np.random.default_rng(2), tmp_path / "s.json"
    study = Study.start(path, problem(cost=2), rounds=4)
    while batch := (study := Study(path, problem(cost=2))).ask():
        for count in batch.observations.values():
            study.tell_observations("visits", visits(count, rng))
        study.run(jobs=1)
    report = study.report(html=tmp_path / "page.html")
    assert (
        report.index == 0 and report.spent == 2 * report.observations["visits"] + report.simulations
    )
    assert [x.parameter for x in report.inputs] == [
        "mean size",
        f"mean {ODD}",
        f"correlation of size and {ODD}",
    ]
    assert "<b>" not in (tmp_path / "page.html").read_text() and not report.warnings
    tables = [
        list(csv.reader(x.open(encoding="utf-8-sig"))) for x in study.export(tmp_path / "out")
    ]
    assert not any(cell.startswith("=") for table in tables for row in table for cell in row)
    assert {json.loads(row[1])["ward"] for row in tables[0][1:]} == {"=East", "Wést"}
    with pytest.raises(InputError, match="mixes numbers and labels"):
        study.tell_observations("visits", [(0.1, 0.2, 7)])


def test_an_outside_simulator_gets_the_rows_and_their_weights(tmp_path):
    rows = visits(1000, np.random.default_rng(3))
    study = Study.start(tmp_path / "s.json", problem(None, observations=rows, closed=True))
    batch, path = study.ask(), tmp_path / "runs.csv"
    study.write_runs(path)
    table = pd.read_csv(path)
    sizes, weights = (
        np.array(json.loads(table[f"visits {x}"][0])) for x in ("size values", "probabilities")
    )
    assert sizes @ weights == pytest.approx(table["visits mean size"][0])
    np.testing.assert_equal(sizes, batch.distributions[0]["visits"].values["size"])
    table.assign(output=np.arange(len(table))).to_csv(path, index=False)
    assert study.read_outputs(path) == len(table)


FILE = """Visits;;;
Size;Stay;Ward;Late
2;1,5;East;yes
3;;West;no
4;2,25;west;no
Total;3,75;;
"""


def test_a_file_gives_whole_rows(tmp_path):
    (path := tmp_path / "visits.csv").write_text(FILE)
    with pytest.warns(DataWarning) as caught:
        rows = read_observations(path, family=Records(["size", "stay", "ward", "late"]))
    assert rows.tolist() == [(2, 1.5, "East", 1), (4, 2.25, "west", 0)]
    assert [str(w.message).split(": ", 1)[1] for w in caught] == [
        "skipped 1 incomplete row(s): 4.",
        "skipped 1 summary row(s): 6.",
    ]
    path.write_text("size,ward\n1,7\n2,B\n3,7\n")
    with pytest.raises(InputError, match=r"row 3.*labels=\['ward'\]"):
        read_observations(path, ["size", "ward"])
    rows = read_observations(path, [0, 1], family=Records(["n", "w"], labels=["w"]))
    assert rows["w"].tolist() == ["7", "B", "7"]


@pytest.mark.parametrize("correlation", [0.0, -0.6])
def test_fit_says_whether_columns_go_together_and_its_line_runs(osar, tmp_path, correlation):
    rows, path = visits(80, np.random.default_rng(4), correlation), tmp_path / "visits.csv"
    pd.DataFrame(rows).to_csv(path, index=False)
    status, printed, _ = osar(
        "fit", path, "--column", "size", "--column", ODD, "--picture", tmp_path / "fit.png"
    )
    assert status == 0 and ("go together" in printed) == bool(correlation)
    names = {"Source": Source, "Records": Records, "read_observations": read_observations}
    source = eval(printed.splitlines()[-1], names)
    np.testing.assert_allclose(source.in_hand.values[:, 1], rows[ODD])
    assert (tmp_path / "fit.png").stat().st_size > 5000


def test_rows_are_told_from_a_file_once(osar, tmp_path):
    (tmp_path / "model.py").write_text(
        "from osar_env import Problem, Source\nfrom osar_env.families import Records\n"
        "problem = Problem([1, 2], [Source('v', Records(['size', 'ward']))], budget=400)\n"
    )
    pd.DataFrame(visits(30, np.random.default_rng(5))).to_csv(
        data := tmp_path / "v.csv", index=False
    )
    osar("study", "start", study := tmp_path / "s.json", "--problem", tmp_path / "model.py:problem")
    assert "Saved 20 " in osar("study", "tell", study, data, "--source", "v", "--count", 20)[1]
    assert "The first 20 of these 30" in osar("study", "tell", study, data, "--source", "v")[2]
    assert "Saved 10 " in osar("study", "tell", study, data, "--source", "v", "--skip", 20)[1]
    run = json.loads(osar("study", "ask", study, "--json")[1])["runs"][0]
    assert set(run["distributions"]["v"]["values"]["ward"]) == {"=East", "Wést"}


def separate(rows):
    sources = [
        Source(name, Empirical(), observations=rows[name], closed=True) for name in ("size", ODD)
    ]
    return Problem([1, 2], sources, lambda x, inputs: x + inputs["size"].draw(), budget=40)


def test_a_study_warns_of_sources_from_the_same_rows(tmp_path):
    with pytest.warns(DataWarning, match="go together.*Records"):
        study = Study.start(
            tmp_path / "s.json", separate(visits(40, np.random.default_rng(6), 0.6))
        )
    assert "Records" in finish(study).warnings[0]


@pytest.mark.parametrize("mess", ["a blank", "blanks", "sorted by one", "each sorted"])
def test_the_warning_survives_blanks_and_sorting(tmp_path, mess):
    rows = pd.DataFrame(visits(80, np.random.default_rng(6), 0.7))
    rows = {
        "a blank": {"size": rows["size"], ODD: rows[ODD].drop(1)},
        "blanks": {"size": rows["size"].drop([3, 9, 70]), ODD: rows[ODD]},
        "sorted by one": rows.sort_values("size"),
        "each sorted": rows.apply(np.sort),
    }[mess]
    with warnings.catch_warnings(record=True, action="always") as caught:
        Study.start(tmp_path / "s.json", separate(rows))
    assert any("go together" in str(w.message) for w in caught) == (mess != "each sorted")


def test_a_tie_that_neither_rises_nor_falls_is_seen_and_chance_seldom_is():
    rng = np.random.default_rng(7)
    x = rng.standard_normal(200)
    assert ties_of([(Series("a", x), Series("b", x**2 + rng.random(200)))], 999)[0].is_plain

    def false_alarm(size):
        columns = [rng.lognormal(0, 1, size), rng.poisson(0.4, size), rng.integers(7, size=size)]
        columns[0] = columns[0][rng.integers(4) :]  # As if it had lost some blanks.
        pairs = combinations(map(Series, "abc", columns, [False, False, True]), 2)
        return ties_of(pairs, 999)[0].is_plain

    alarms = np.mean([false_alarm(size) for size in (12, 30, 100, 500) * 100])
    assert alarms < 0.01 + 3 * (0.01 / 400) ** 0.5
