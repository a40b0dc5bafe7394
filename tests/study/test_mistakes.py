"""Each mistake that a study must forgive."""

import multiprocessing
import os
import shutil
import stat
import time
import warnings

import numpy as np
import pytest

from osar_env import DataWarning, InputError, SimulatorError, Study
from tests.study.support import rows_of, serve, underway, write_rows
from tests.support import ROOT, following, run_python, toy, toy_simulate

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.json"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def next_runs(study, rng):
    while not (batch := study.ask()).runs:
        serve(study, rng)
    return batch.runs


def test_a_mistyped_output_is_questioned_and_corrected(path, rng, tmp_path):
    def simulate(solution, theta, rng):
        return 980 + toy_simulate(solution, theta, rng)

    study = underway(path, following(simulate=simulate, budget=900, title="One title"))
    outputs = {run.number: simulate(run.solution, run.theta, rng) for run in next_runs(study, rng)}
    first = min(outputs)
    careful = Study(shutil.copy(path, tmp_path / "careful.json"), study.problem)
    careful.tell_outputs(outputs | {first: 980.25})
    with pytest.warns(DataWarning, match=f"run {first} really 98025"):
        study.tell_outputs(outputs | {first: 98025})
    assert "really 98025" in study.report(tmp_path / "state.svg").warnings[0]
    assert "really 98025" in (tmp_path / "state.svg").read_text()
    study.correct(first, 980.25)
    assert study.report() == careful.report()
    study.undo()
    study.correct(first, 98025)
    assert study.report().warnings == []


def test_far_too_many_observations_are_questioned_and_undone(path, rng):
    study = underway(path)
    before = study.report()
    with pytest.warns(DataWarning, match="Did you mean to tell 2000"):
        study.tell_observations("a", rng.exponential(1.5, 2000))
    assert "undo that" in study.report().warnings[0]
    told = study.undo()
    assert study.report() == before
    with pytest.raises(InputError, match=f"undo change {told.number + 1}"):
        study.undo(told.number)
    study.undo()
    assert study.report().spent == before.spent + 2000
    assert [change.undone for change in study.history()[-3:]] == [False, True, False]


@pytest.mark.parametrize("order", ["on top", "below", "reversed", "sorted"])
def test_a_log_told_again_with_new_rows_is_refused(path, order):
    study, old, new = Study.start(path, following()), [41, 75, 18, 62, 230], [33, 96]
    study.tell_observations("a", old)
    log = {"on top": new + old, "below": old + new, "reversed": (old + new)[::-1]}
    with pytest.raises(InputError, match="5 of these 7"):
        study.tell_observations("a", log.get(order) or sorted(old + new))
    study.tell_observations("a", new)


@pytest.mark.parametrize("kind", ["rare", "counts", "rounded"])
def test_fresh_batches_are_not_taken_for_repeats(path, rng, kind):
    study = Study.start(path, following(budget=10**5))
    for size in [10, *rng.integers(20, 200, 12)]:
        draws = {"rare": rng.random(size) < 0.02, "counts": rng.poisson(2, size)}
        study.tell_observations("a", draws.get(kind, rng.exponential(20, size).round()))


def overloads(solution, theta, rng):
    """Design 2 is the best by far, wherever it works at all."""
    if solution == 2 and theta.sum() > 2.9:
        return np.inf
    return solution + 0.3 * rng.standard_normal()


@pytest.mark.parametrize(
    "problem", [following(simulate=overloads), toy(simulate=overloads, variance=None)]
)
def test_a_design_that_fails_where_theta_lies_is_not_recommended(path, rng, problem):
    study = underway(path, problem, rounds=6)
    failures = study.pending().failures
    assert failures and len(study.pending().runs) == len(failures)
    before = study.report()
    assert study.drop(failed=True) == len(failures)
    assert study.report() == before
    while serve(study, rng):
        pass
    report = study.report()
    assert (report.recommendation, report.spent) == (3, 600)
    assert "Solution 2 failed in" in report.warnings[0] and "inf" in report.warnings[0]


def test_one_design_always_raises_and_the_report_says_where_another_does(path, rng):
    def simulate(solution, theta, rng):
        assert solution != 2 and (solution != 3 or theta[1] < 1.5), "jammed"
        return toy_simulate(solution, theta, rng)

    study = Study.start(path, following(simulate=simulate))
    serve(study, rng), study.ask()
    with pytest.raises(SimulatorError, match=r"jammed.*test_mistakes.py, line"):
        study.run(jobs=1)
    while serve(study, rng):
        pass
    report = study.report()
    assert next(design for design in report.designs if design.label == "2").estimate is None
    assert "all with b mean at 1.5" in report.warnings[1]
    assert report.recommendation == 4


def test_a_failure_that_passes_is_forgotten(path, rng):
    def simulate(solution, theta, rng):
        return (
            1 / 0 if os.path.exists(path.with_name("down")) else toy_simulate(solution, theta, rng)
        )

    study = underway(path, following(simulate=simulate, budget=900))
    path.with_name("down").touch()
    while not study.pending().failures:
        serve(study, rng)
    path.with_name("down").unlink()
    assert study.run(jobs=1) > 0
    assert study.report().warnings == []


def test_dropped_initial_runs_are_asked_for_again(path, rng):
    study = Study.start(path, following(), agent="uniform")
    serve(study, rng)
    first = study.ask().runs[0]
    study.drop([first.number])
    study.run(jobs=1)
    assert [run.solution for run in study.ask().runs] == [first.solution]
    study.run(jobs=1)
    assert "run 0 had to be dropped" in study.report().warnings[0]
    with pytest.raises(InputError, match="not pending"):
        study.drop([1])


@pytest.mark.parametrize("make", [following, toy])
def test_a_simulator_that_seeds_itself_is_noticed(path, make):
    def simulate(solution, theta, rng):
        return toy_simulate(solution, theta, np.random.default_rng(solution))

    study = underway(path, make(simulate=simulate, variance=None))
    assert "equal outputs" in study.report().warnings[0]
    exact = underway(path.with_name("exact.json"), make(simulate=simulate, variance=0))
    assert not any("equal outputs" in warning for warning in exact.report().warnings)


def test_outputs_must_belong_to_the_runs_that_were_asked_for(path, rng, tmp_path):
    solutions = [{"desks": 2, "output": "=1+1"}, {"desks": 3, "output": "Total"}]
    study, runs = (
        Study.start(path, following(solutions=solutions, simulate=None), agent="uniform"),
        tmp_path / "r.csv",
    )
    serve(study, rng), study.ask(), study.write_runs(runs)
    rows = [row | {"output": row["run"]} for row in rows_of(runs)]
    assert [(row["desks"], row["solution output"]) for row in rows[1:3]] == [
        ("2", "'=1+1"),
        ("3", "Total"),
    ]
    for column in ("solution", "a mean", "desks"):
        write_rows(runs, [rows[0] | {column: rows[3][column]}, *rows[1:]])
        with pytest.raises(InputError, match=f"row 2: run 0 was asked for with {column}"):
            study.read_outputs(runs)
    rows[1]["output"] = "#DIV/0!"
    write_rows(runs, [row | {"a mean": f"{float(row['a mean']):.2f}"} for row in rows[::-1]])
    assert study.read_outputs(runs) == 3
    assert list(study.pending().failures) == [1]


def test_censored_observations_can_be_told_later(path, rng, osar, tmp_path):
    model = "from osar_env import *\nfrom osar_env.families import *\n"
    model += "problem = Problem([1, 2], [Source('fan', Exponential())], "
    model += "lambda x, inputs: x + inputs.rng.random(), budget=99)"
    (tmp_path / "model.py").write_text(model)
    (tmp_path / "fans.csv").write_text("hours,failed,fans\n100,1,2\n300,1,2\n500,0,6\n")
    study = Study.start(path, f"{tmp_path}/model.py:problem")
    options = ["--source", "fan", "--column", "hours", "--failed", "failed", "--counts", "fans"]
    assert osar("study", "tell", path, tmp_path / "fans.csv", *options)[0] == 0
    study.close_source("fan")
    serve(study, rng)
    assert study.report().inputs[0].estimate == pytest.approx(950)
    fixed = Study.start(tmp_path / "fixed.json", toy())
    with pytest.raises(InputError, match="design='posterior'"):
        fixed.tell_observations("a", [1, 2], failed=[1, 0])
    assert fixed.history() == []


def test_part_of_a_sorted_file_gets_a_warning(path, osar, tmp_path, rng):
    (tmp_path / "model.py").write_text("from tests.support import following\nproblem = following()")
    np.savetxt(data := tmp_path / "gaps.txt", np.sort(rng.exponential(1.5, 50))[::-1])
    Study.start(path, f"{tmp_path}/model.py:problem")
    with warnings.catch_warnings(action="always"):
        assert (
            "is sorted, so a part"
            in osar("study", "tell", path, data, "--source=a", "--count=10")[2]
        )


MODEL = """
from osar_env import Problem, Source
from osar_env.families import Exponential

class Design:
    def __init__(self, size):
        self.size = size

def simulate(design, theta, rng):
    return getattr(design, "size", 0) + rng.standard_normal()

problem = Problem(SOLUTIONS, [Source("gap", Exponential())], simulate, budget=100)
"""


@pytest.mark.parametrize(
    "solutions", ["[{'a', 'b', 'c'}, {'d', 'e', 'f'}]", "[Design(1), Design(9)]"]
)
def test_sets_and_plain_objects_open_on_another_day(path, tmp_path, solutions):
    (model := tmp_path / "model.py").write_text(MODEL.replace("SOLUTIONS", solutions))
    Study.start(path, f"{model}:problem")
    model.write_text(model.read_text() + "# A comment.\n")
    run_python("-m", "osar_env.cli", "study", "ask", path, env=os.environ | {"PYTHONHASHSEED": "7"})


class Design:
    def __init__(self, size):
        self.size = size


def test_reordered_designs_are_noticed_and_keep_their_own_runs(path):
    def problem(*sizes):
        return following(
            solutions=list(map(Design, sizes)), simulate=lambda d, theta, rng: d.size + rng.random()
        )

    underway(path, problem(1, 9))
    with pytest.raises(InputError, match="solutions changed"):
        Study(path, problem(9, 1))
    report = Study(path, problem(9, 1), accept_changes=True).report()
    assert (report.index, report.designs[0].label) == (1, "Design(size=1)")


def test_a_policy_is_found_from_another_folder(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    shutil.copy(ROOT / "tests/stored/policy-3-ppo.npz", home / "p.npz")
    monkeypatch.chdir(home)
    Study.start("study.json", toy(), agent="p.npz")
    monkeypatch.chdir(tmp_path)
    assert Study(home.rename(tmp_path / "moved") / "study.json", toy()).ask()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_two_runs_at_once_make_each_run_once(path, rng):
    def simulate(solution, theta, rng):
        with path.with_name("calls").open("a") as calls:
            calls.write("x")
        time.sleep(0.05)
        return rng.random()

    study = Study.start(path, following(simulate=simulate))
    serve(study, rng), study.ask()
    context = multiprocessing.get_context("fork")
    children = [context.Process(target=study.run, kwargs={"jobs": 1}) for _ in range(2)]
    for method in ("start", "join"):
        for child in children:
            getattr(child, method)()
    assert (path.with_name("calls").read_text(), [c.exitcode for c in children]) == (
        "x" * 18,
        [0, 0],
    )


def test_a_private_study_stays_private(path):
    study = Study.start(path, following())
    path.chmod(0o600)
    study.ask()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_one_designs_failures_do_not_blur_the_others(path, rng):
    def simulate(solution, theta, rng):
        assert solution != 1 or theta[0] < 1.6
        return solution**3 + 0.5 * rng.standard_normal()

    study = underway(path, following(solutions=range(12), simulate=simulate, mean=None), rounds=20)
    report = study.report()
    assert (report.recommendation, len(report.warnings)) == (0, 1)
    assert report.confidence > 0.8


def test_the_first_data_can_be_undone_after_runs_were_made(path, rng):
    study = underway(path)
    for change in study.history():
        if "observation(s) of a" in change.text:
            study.undo(change.number)
    with pytest.raises(InputError, match="'a' has no bounds, so it needs at least 5"):
        study.report()
    while serve(study, rng):
        pass
    assert study.report().recommendation == 3


def test_a_simulator_that_never_works_is_named_and_can_start_again(path, rng):
    study = underway(path, following(simulate=lambda solution, inputs: 1 / 0), rounds=2)
    with pytest.raises(InputError, match=r"Every run so far has failed.*ZeroDivision"):
        study.report()
    assert study.drop(failed=True) == len(study.ask().runs) == 18


@pytest.mark.parametrize("factor", [60, 3600])
def test_data_in_another_unit_of_time_are_named_as_that(tmp_path, factor):
    study = underway(tmp_path / "s.json", rounds=2)
    with pytest.warns(DataWarning, match="unit"):
        study.tell_observations("a", np.random.default_rng(5).exponential(1.5 * factor, 30))
