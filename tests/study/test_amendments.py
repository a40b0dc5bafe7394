"""Carrying on with a changed problem, and undoing anything."""

import contextlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from osar_env import InputError, Problem, Source, Study
from osar_env.families import Empirical, Exponential, Gamma, Poisson
from tests.study.support import rows_of, serve, underway
from tests.support import ROOT, following, toy

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")


def by_name(solution, inputs):
    return (inputs["a"].draw(50).mean() + inputs["b"].draw(50).mean() - solution) ** 2


def sources(family=None, names="ab", **options):
    return [Source(name, family or Exponential(), **options) for name in names]


def finish(study):
    rng = np.random.default_rng(5)
    while serve(study, rng):
        pass
    return study.report()


@pytest.mark.parametrize(
    ("agent", "before", "after"),
    [
        (
            "descent",
            toy(True, design="halton"),
            toy(sources=sources(bounds=(0.5, 4)), design="halton"),
        ),
        ("descent", toy(True, design="halton"), toy(sources=sources())),
        ("descent", toy(True), toy(sources=sources(names="ba"))),
        ("descent", toy(True), toy(True, solutions=[5, 4, 3, 2])),
        ("descent", toy(True, design="halton"), toy(True, design="halton", solutions=[5, 4, 3, 2])),
        ("descent", toy(), toy(costs=(0.5, 1.0), tolerance=0.5)),
        ("osar+", toy(), toy(sources=sources(grid=[1, 1.25, 1.5, 1.75, 2, 2.5]))),
        ("osar+fd", toy(True), toy(sources=sources(bounds=(0.5, 4)))),
    ],
)
def test_an_amendment_keeps_all_that_was_paid_for(tmp_path, agent, before, after):
    old = underway(tmp_path / "s.json", before, rounds=6, agent=agent)
    old.ask()
    paid = old.report()
    study = Study(old.path, replace(after, budget=1200), accept_changes=True)
    assert study.amendments == []
    study.export(tmp_path / "kept")
    assert (
        sum(row["status"] == "used" for row in rows_of(tmp_path / "kept/runs.csv"))
        == paid.simulations
    )
    report = finish(study)
    assert (report.recommendation, report.spent) == (3, pytest.approx(1200, abs=1))
    with pytest.raises(InputError, match="changed"):
        old.report()


def test_what_no_longer_counts_is_said_and_comes_back_with_an_undo(tmp_path):
    problem = following(simulate=by_name)
    old = underway(tmp_path / "s.json", problem)
    before = old.report()
    fewer = Study(old.path, replace(problem, solutions=[3, 4]), accept_changes=True)
    runs = next(design.runs for design in before.designs if design.label == "2")
    assert f"Set aside {runs} run(s), since 2 was removed" in fewer.amendments[0]
    assert (fewer.report().spent, fewer.report().simulations) == (
        before.spent,
        before.simulations - runs,
    )
    fewer.undo()
    swapped = Study(
        old.path, replace(problem, sources=sources(Empirical()), budget=1000), accept_changes=True
    )
    assert f"Kept {before.simulations} run(s) as earlier runs" in swapped.amendments[0]
    accepted = len(swapped.history())
    report = finish(swapped)
    assert (report.recommendation, report.spent) == (3, 1000)
    assert all(report.observations[name] >= before.observations[name] for name in "ab")
    for change in range(len(swapped.history()), accepted - 1, -1):
        swapped.undo(change)
    assert old.report() == before


def test_a_changed_model_can_discard_its_runs_and_keep_the_data(tmp_path):
    before = underway(tmp_path / "s.json").report()
    changed = following(simulate=lambda x, theta, rng: -x + rng.standard_normal())
    study = Study(tmp_path / "s.json", changed, accept_changes=True)
    assert "The simulator has changed" in study.amendments[0]
    assert study.discard_runs() == before.simulations
    serve(study, np.random.default_rng(0))
    assert (study.report().observations, study.report().simulations) == (before.observations, 18)
    assert finish(study).recommendation == 4


def test_an_amendment_that_cannot_work_changes_nothing(tmp_path):
    study = underway(tmp_path / "s.json", toy(), agent="osar+")
    told = [
        e["values"] for e in json.loads(study.path.read_text())["events"] if e.get("source") == 0
    ]
    content = study.path.read_bytes()
    for changed, message in [
        (sources(), "need finite support"),
        (sources(Poisson(), grid=[1, 2]), "must be a whole number"),
        (sources(grid=[1, 2], observations=np.concatenate(told)), "count twice"),
    ]:
        with pytest.raises(InputError, match=message):
            Study(study.path, toy(sources=changed), accept_changes=True)
    assert study.path.read_bytes() == content


def test_an_outside_simulator_gets_each_runs_distribution(tmp_path):
    problem = Problem([2, 3], sources(Empirical(), "a"), budget=200)
    study = Study.start(tmp_path / "s.json", problem)
    serve(study, np.random.default_rng(0))
    study.ask()
    study.tell_observations("a", [50, 60])
    study.write_runs(tmp_path / "runs.csv")
    for row in rows_of(tmp_path / "runs.csv"):
        values, chances = (json.loads(row[f"a {part}"]) for part in ("values", "probabilities"))
        assert (50 in values, sum(chances)) == (False, pytest.approx(1))
        assert np.dot(values, chances) == pytest.approx(float(row["a mean"]))


def test_a_version_1_study_can_be_finished_amended_and_undone(tmp_path, osar):
    shutil.copytree(ROOT / "tests/stored/study-1-pending", folder := tmp_path / "old")
    path, model = folder / "study.json", folder / "model.py"
    content, text, before = path.read_bytes(), model.read_text(), Study(path).report()
    assert Study(path).ask() and path.read_bytes() == content
    assert osar("study", "tell", path, folder / "runs.csv")[0] == 0
    assert "Undid change 12: saved 18 output(s)" in osar("study", "undo", path)[1]
    assert Study(path).report() == before
    osar("study", "undo", path)
    finished = finish(Study(path))
    model.write_text(
        text.replace(", bounds=(1, 3)", "").replace("600", "900").replace("4}]", "4}, {'size': 5}]")
    )
    assert "osar study accept" in osar("study", "report", path)[2]
    assert osar("study", "accept", path)[0] == 0
    last = len(Study(path).history())
    report = finish(Study(path))
    assert (report.spent, len(report.designs)) == (900, 4)
    assert osar("study", "export", path)[0] == 0
    runs = rows_of(folder / "study-export/runs.csv")
    assert all(row["status"] == "used" and row["gap mean"] and row["size"] for row in runs)
    for change in range(len(Study(path).history()), last - 1, -1):
        osar("study", "undo", path, change)
    assert "(undone)" in osar("study", "history", path)[1]
    model.write_text(text)
    assert Study(path).report() == finished


def state_of(study):
    try:
        report = study.report()
    except InputError as error:
        report = str(error)
    batch = study.pending()
    return report, batch.observations, batch.seeds, batch.failures


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_undoing_any_change_restores_the_report_and_reopening_never_alters_it(tmp_path, seed):
    rng, design = np.random.default_rng(seed), [None, "halton"][seed % 2]
    base = toy(True, simulate=by_name, variance=None, budget=3000, design=design, design_size=8)
    variants = [
        base,
        replace(base, solutions=[4, 3, 5]),
        replace(base, sources=sources(cost=2), design=None, tolerance=0.1),
        replace(base, sources=sources(Gamma(), "ba"), design=None),
    ]
    study = Study.start(tmp_path / "s.json", base, rounds=40)
    serve(study, rng, 3)

    def some(runs):
        return [run.number for run in runs if rng.random() < 0.4]

    actions = [
        lambda: study.ask(more=True),
        lambda: study.run(jobs=1),
        lambda: study.tell_observations(rng.choice(["a", "b"]).item(), rng.exponential(1.5, 12)),
        lambda: study.tell_outputs({run: rng.random() for run in some(study.pending().runs)}),
        lambda: study.drop(some(study.pending().runs), failed=rng.random() < 0.5),
        lambda: study.correct(int(rng.integers(6)), rng.random()),
        lambda: study.close_source("b") if rng.random() < 0.5 else study.discard_runs(),
        lambda: study.undo(
            rng.choice(
                [
                    c.number
                    for c in study.history()
                    if "accepted" not in c.text and "undid" not in c.text
                ]
            )
        ),
        lambda: Study(study.path, variants[rng.integers(4)], accept_changes=True),
    ]
    odds, undone, state = np.array([4, 4, 2, 1, 1, 1, 0.5, 1, 1.5]), 0, state_of(study)
    for _ in range(30):
        before, changes, result = state, len(study.history()), None
        with contextlib.suppress(InputError):
            result = actions[rng.choice(len(actions), p=odds / odds.sum())]()
        newer = result if isinstance(result, Study) else study
        state = state_of(newer)
        if len(study.history()) > changes:
            study.undo()
            assert state_of(study) == before
            study.undo()
            undone += 1
        study = Study(study.path, newer.problem)
        assert state_of(study) == state
    assert undone >= 15
