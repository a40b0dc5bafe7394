"""Studies on the posterior design, and those from before it."""

import csv
import shutil

import numpy as np
import pytest

from osar_env import InputError, Study
from tests.study.support import serve
from tests.support import ROOT, following, toy


def finish(study, rng):
    while serve(study, rng):
        pass
    return study.report()


@pytest.mark.parametrize("shared", [True, False])
def test_data_come_first_and_a_block_has_one_seed_in_the_runs_file(tmp_path, shared):
    study = Study.start(tmp_path / "s.json", toy(True, variance=None, common_random_numbers=shared))
    first = study.ask()
    assert (first.observations, first.runs) == ({"a": 10, "b": 10}, [])
    for source in "ab":
        study.tell_observations(source, np.random.default_rng(ord(source)).exponential(1.5, 10))
    batch = study.ask()
    study.write_runs(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").open(encoding="utf-8-sig")))
    assert [int(row["seed"]) for row in rows] == list(batch.seeds.values())
    assert len({row["a mean"] for row in rows}) == 6
    assert len({(row["a mean"], row["seed"]) for row in rows}) == (6 if shared else 18)


def test_runs_told_late_and_in_pieces_are_all_used(tmp_path):
    study, rng = (
        Study.start(tmp_path / "s.json", following(budget=900), agent="uniform"),
        np.random.default_rng(0),
    )
    for source, count in study.ask().observations.items():
        study.tell_observations(source, rng.exponential(1.5, count))
    study.ask()
    study.tell_outputs({4: 1.0})
    study.ask(more=True)
    study.run(jobs=1)
    for _ in range(6):
        study.ask(more=True)
    pending = len(study.pending().runs)
    assert study.run(jobs=1) == pending > 100
    assert study.report(tmp_path / "state.png").simulations == 6 + pending


def test_too_few_data_without_bounds_are_named(tmp_path):
    study = Study.start(tmp_path / "s.json", following())
    study.ask()
    study.tell_observations("a", [1, 2, 3])
    with pytest.raises(InputError, match="'a' has no bounds, so it needs at least 5"):
        study.ask(more=True)


def test_a_study_without_bounds_finds_the_best(tmp_path):
    study = Study.start(tmp_path / "s.json", following(budget=2000))
    report = finish(study, np.random.default_rng(0))
    assert (report.recommendation, report.spent) == (3, 2000)
    assert report.confidence > 0.9


@pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
def test_a_version_1_study_keeps_its_design_and_can_be_finished(tmp_path):
    shutil.copytree(ROOT / "tests/stored/study-1-pending", tmp_path / "old")
    study = Study(tmp_path / "old/study.json")
    assert study.report().confidence == pytest.approx(0.6198, abs=1e-4)
    rows = csv.DictReader((tmp_path / "old/runs.csv").open(encoding="utf-8-sig"))
    assert {int(row["run"]): int(row["seed"]) for row in rows} == study.pending().seeds
    assert study.read_outputs(tmp_path / "old/runs.csv") == 18
    assert finish(study, np.random.default_rng(0)).spent == 600
