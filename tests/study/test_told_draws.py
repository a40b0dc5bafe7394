"""A study keeps what its runs drew, whoever made them."""

import json
import shutil
import warnings

import numpy as np
import pytest

from osar_env import OsarError, Problem, Source, Study
from osar_env.families import Exponential
from tests.study.support import rows_of, serve, write_rows
from tests.support import ROOT


def problem_of(simulate, **options):
    rng = np.random.default_rng(0)
    sources = [Source(name, Exponential(), observations=rng.exponential(1.5, 30)) for name in "ab"]
    return Problem([1.0, 1.5, 2.0], sources, simulate, budget=600, **options)


def loss(solution, values):
    return np.mean((values - solution) ** 2)


def by_name(solution, inputs):
    return loss(solution, inputs["a"].draw(4)) + 0 * inputs["b"].draw()


def with_theta(unit):
    def simulate(solution, theta, rng):
        values = rng.exponential(theta[0], 40)
        return {
            "loss": loss(solution, values),
            "drawn total of a": unit * values.sum(),
            "drawn count of a": 40,
        }

    return simulate


def events_of(study):
    return [e for e in json.loads(study.path.read_text())["events"] if e["kind"] == "outputs"]


def test_it_stores_the_draws_and_buys_the_source_that_matters(tmp_path):
    study = Study.start(tmp_path / "s.json", problem_of(by_name))
    serve(study, np.random.default_rng(1), 12)
    assert {row[0] for event in events_of(study) for row in event["drawn"]["a"]} == {4}
    sources = [row["source"] for row in rows_of(study.export(tmp_path / "all")[0])]
    assert sources.count("a") > 2 * sources.count("b")
    assert Study(study.path, study.problem).report() == study.report()


def filled(study, path, unit=1.0, header=str):
    """The pending runs, made outside."""
    study.write_runs(path)
    rows = rows_of(path)
    for row in rows:
        rng, theta = np.random.default_rng(int(row["seed"])), [float(row["a mean"])]
        returned = with_theta(unit)(float(row["solution"]), theta, rng)
        row |= {"output": returned.pop("loss")} | returned
    write_rows(path, [{header(name): cell for name, cell in row.items()} for row in rows])
    return path


@pytest.mark.parametrize("header", [str, str.title])
def test_an_outside_simulator_reports_in_two_columns_as_python_does(tmp_path, header):
    inside = Study.start(tmp_path / "in.json", problem_of(with_theta(1), drawn=True))
    outside = Study.start(tmp_path / "out.json", problem_of(None, drawn=True))
    silent = Study.start(tmp_path / "silent.json", problem_of(with_theta(1), drawn=False))
    for study in (inside, silent, outside):
        for source, count in study.ask().observations.items():
            study.tell_observations(
                source, np.random.default_rng(ord(source)).exponential(1.5, count)
            )
    inside.run(jobs=1), silent.run(jobs=1)
    outside.read_outputs(filled(outside, tmp_path / "runs.csv", header=header))
    assert outside.report().confidence == pytest.approx(inside.report().confidence)
    assert outside.report().confidence != pytest.approx(silent.report().confidence)
    assert [output.name for output in outside.report().outputs] == ["output"]
    assert rows_of(outside.export(tmp_path / "all")[1])[0]["drawn count of a"] == "40.0"


def test_a_file_in_the_wrong_unit_is_refused_whole(tmp_path):
    study = Study.start(tmp_path / "s.json", problem_of(None, drawn=True))
    study.ask()
    before = study.path.read_bytes()
    with pytest.raises(OsarError, match=r"source 'a' is not centred.*Nothing was saved"):
        study.read_outputs(filled(study, tmp_path / "runs.csv", unit=60))
    assert study.path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "report", "cause"),
    [
        ({}, {"drawn total of a": 1, "drawn count of a": 1}, "drawn=True"),
        ({"drawn": True}, {"drawn total of a": 1}, "needs both"),
        ({"drawn": True}, {"drawn total of c": 1}, "Known: drawn total of a"),
        ({"drawn": True}, {"drawn total of a": "many", "drawn count of a": 1}, "no number"),
    ],
)
def test_a_mistaken_report_names_its_cause(tmp_path, options, report, cause):
    study = Study.start(tmp_path / "s.json", problem_of(None, **options))
    run = study.ask().runs[0].number
    with pytest.raises(OsarError, match=cause):
        study.tell_outputs({run: {"output": 1.0} | report})
    assert not events_of(study)


def test_runs_that_were_paid_for_are_kept_and_their_wrong_report_is_ignored(tmp_path):
    wrong = Study.start(tmp_path / "w.json", problem_of(with_theta(60), drawn=True))
    silent = Study.start(tmp_path / "s.json", problem_of(with_theta(60), drawn=False))
    wrong.ask(), silent.ask(), silent.run(jobs=1)
    with pytest.raises(OsarError, match="outputs are saved"):
        wrong.run(jobs=1)
    assert wrong.report().confidence == silent.report().confidence


def test_an_older_study_opens_as_telling_nothing_and_its_new_runs_tell(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-4-no-family", tmp_path / "old")
    with warnings.catch_warnings(action="ignore"):
        study = Study(folder / "study.json")
        n_old = len(events_of(study))
        study.ask(more=True)
        study.run(jobs=1)
        study.report()
    assert ["drawn" in event for event in events_of(study)][n_old - 1 : n_old + 1] == [False, True]
