"""What a study owes to a careless simulator, a greedy agent and a reader of its report."""

import errno
import os
import shutil
import stat
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from osar_env import AllocationEnv, InputError, Problem, Source, Study, grid
from osar_env.families import Exponential, Normal
from tests.study.support import rows_of, serve
from tests.support import ROOT, following


def finished(path, problem, **options):
    study = Study.start(path / "s.json", problem, **options)
    serve(study, np.random.default_rng(0), 99)
    return study


@dataclass
class Record:
    stock: list


class Plain:
    def __init__(self, stock):
        self.stock = stock


class Row(NamedTuple):
    stock: list


@pytest.mark.parametrize("kind", [dict, Record, Plain, Row, "array"])
def test_each_run_has_its_own_copy_of_the_solution(tmp_path, kind):
    def stock_of(solution):
        return solution["stock"] if kind is dict else getattr(solution, "stock", solution)

    def simulate(solution, inputs):
        stock = stock_of(solution)
        stock[0] -= 10 + inputs.rng.random()
        return abs(stock[0])

    solutions = [np.array([n]) if kind == "array" else kind(stock=[n]) for n in (2.0, 10.5, 30.0)]
    report = finished(tmp_path, Problem(solutions, [], simulate, budget=90)).report()
    assert report.index == 1 and report.designs[0].estimate < 0.5
    assert [stock_of(solution)[0] for solution in solutions] == [2, 10.5, 30]


def test_batched_functions_get_copies_too_and_an_object_stays_itself():
    def mean(solutions, thetas):
        for solution in solutions:
            solution["stock"] -= 1
        return [solution["stock"] + prices[solution["key"]] for solution in solutions]

    keys = Plain(0), Plain(0)
    prices, solutions = dict(zip(keys, (0, 5), strict=True)), [{"stock": 3, "key": k} for k in keys]
    problem = Problem(solutions, [], lambda s, t, _: mean(s, t), mean=mean, batched=True, budget=50)
    assert problem.true_means.tolist() == [2, 7]
    assert AllocationEnv(problem).reset(seed=0)[0]["means"].ravel().tolist() == [2, 7]


def test_a_dict_of_ranges_still_works_and_names_grid():
    with pytest.warns(UserWarning, match="grid") as caught:
        problem = Problem({"Q": (500, 1200), "r": (400, 1000)}, [], budget=10)
    assert problem.solutions == ("Q", "r") and caught[0].filename == __file__


def test_a_grid_has_every_combination_within_the_limit():
    solutions = grid(Q=(500, 1200), staff=[2, 3, 4])
    assert len(solutions) == 63 and solutions[3] == {"Q": 535, "staff": 2}
    assert grid(n=(2, 4)) == [{"n": 2}, {"n": 3}, {"n": 4}]
    assert len(grid(**dict.fromkeys("abcd", (0.0, 1.0)))) == 10**4
    for factors in ({}, {"a": (3, 1)}, {"a": 5}, {"a": "xy"}, {"a": range(10_001)}):
        with pytest.raises(InputError):
            grid(**factors)


GREEDY = """
import numpy as np
from osar_env import Agent

class Greedy(Agent):
    design, skips_initial_runs = "posterior", True

    def act(self, observation):
        return self.description.action([500, 500], np.zeros(self.description.cell_shape))
"""


@pytest.mark.parametrize(("budget", "cost"), [(793, 1), (40, 1), (793, 30)])
def test_an_agent_that_wants_only_data_gets_an_answer_within_the_budget(tmp_path, budget, cost):
    (tmp_path / "greedy.py").write_text(GREEDY)
    sources = [Source(name, Exponential(), cost=cost) for name in "ab"]
    problem = following(solutions=range(10), sources=sources, budget=budget)
    report = finished(tmp_path, problem, agent=f"{tmp_path / 'greedy.py'}:Greedy").report()
    assert report.spent <= budget and report.simulations >= 10


def test_batches_follow_a_raised_budget(tmp_path):
    problem = Problem(range(3), [], lambda x, inputs: x + inputs.rng.random(), budget=200)
    study = finished(tmp_path, problem)
    study = Study(study.path, replace(problem, budget=20_200), accept_changes=True)
    sizes = []
    for _ in range(3):
        sizes.append(len(study.ask().runs))
        study.run(jobs=1)
    assert sizes[0] > 200 and 1500 < sizes[2] <= 2022


def covering(mean, **fields):
    """The least level that covers a demand whose posterior is N(mean, 0.4²)."""

    def simulate(level, theta, rng):
        cover = level["n"] - theta[0] + 0.05 * rng.standard_normal()
        return {"cost": level["n"], "cover": cover, "served": 0.97 + 0.01 * cover}

    values = np.random.default_rng(0).normal(0, 2, 25)
    values += mean - values.mean()
    source = Source("demand", Normal(variance=4), observations=values, closed=True)
    fields = {"objective": "cost", "constraints": ["cover >= 0"], "budget": 400} | fields
    return Problem(fields.pop("solutions", grid(n=(0, 5))), [source], simulate, **fields)


@pytest.mark.parametrize("mean", [2.5, 2.95])
def test_the_hinge_says_where_a_target_is_missed(tmp_path, mean):
    report = finished(tmp_path, covering(mean)).report(html=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert report.hinge.misses_target_above == pytest.approx(report.recommendation["n"], abs=0.1)
    assert "would miss a target above" in page and "safer choice" not in page


def test_two_targets_ties_and_percentages_on_the_first_screen(tmp_path):
    constraints, solutions = ["cover >= 0", "served >= 96%"], grid(n=(0, 5), shift=["am", "pm"])
    problem = covering(2.8, constraints=constraints, solutions=solutions)
    report = finished(tmp_path, problem).report(html=tmp_path / "page.html")
    first_screen, table = str(report).split("\n\n")
    both = f"meets both targets is {report.chance_feasible:.1%}"
    assert both in first_screen and both in (tmp_path / "page.html").read_text()
    assert "served at least 96%: 97" in first_screen
    assert table.splitlines()[1].split()[-2] == f"{report.confidence:.1%}"


def test_a_percent_sign_on_an_output_that_is_in_percent_means_that_many(tmp_path):
    def simulate(x, inputs):
        return {"cost": x, "served": 90 + 4 * x + inputs.rng.random()}

    problem = Problem(
        [1, 2], [], simulate, budget=40, objective="cost", constraints="served >= 96%"
    )
    report = finished(tmp_path, problem).report()
    assert (report.recommendation, report.targets[0].bound) == (2, 96)


@pytest.mark.parametrize("pattern", ["{long}{n}", "{n}{long}", "{long}{n}{long}"])
def test_long_names_stay_apart(tmp_path, pattern):
    names = [
        pattern.format(long="open the second desk on weekday mornings too, ", n=n) for n in "AB"
    ]
    problem = Problem(names, [], lambda name, inputs: inputs.rng.random(), budget=20)
    rows = str(finished(tmp_path, problem).report()).splitlines()[-3:-1]
    assert len({row.split("  ")[0] for row in rows}) == 2


def test_a_folder_that_cannot_be_synced_and_a_busy_file_are_no_errors(tmp_path, monkeypatch):
    sync, move, refusals = os.fsync, Path.replace, [2]

    def files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")
        sync(descriptor)

    def busy(self, target):
        refusals[0] -= 1
        if refusals[0] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        return move(self, target)

    monkeypatch.setattr(os, "fsync", files_only)
    monkeypatch.setattr(Path, "replace", busy)
    study = Study.start(tmp_path / "s.json", following())
    refusals[0] = 99
    with pytest.raises(InputError, match="Access is denied"):
        study.ask()
    assert not list(tmp_path.glob(".*.partial")) and not study.history()


def test_a_version_3_study_opens_whole_with_no_warning_and_is_then_watched_closely(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-3", tmp_path / "old")
    exported = rows_of(folder / "export/runs.csv")
    with warnings.catch_warnings(action="error"):
        study = Study(folder / "study.json")
    report = study.report()
    assert (report.spent, report.simulations, report.observations) == (130, 62, {"service": 68})
    assert (len(study.history()), len(study.pending().runs)) == (12, 22)
    study.export(folder / "export")
    stamp = {"export": exported[0]["export"].replace("export-2", "export-3")}
    assert rows_of(folder / "export/runs.csv") == [row | stamp for row in exported]
    study.write_runs(tmp_path / "runs.csv")
    listed = rows_of(folder / "runs.csv")
    stamp = {"study": listed[0]["study"].replace("runs-3", "runs-4")}
    assert rows_of(tmp_path / "runs.csv") == [row | stamp for row in listed]
    assert study.path.read_bytes() == (ROOT / "tests/stored/study-3/study.json").read_bytes()
    assert Study(folder / "study.json").run(jobs=1) == 22
    study.tell_observations("service", [0.7])
    assert '"renewed": 4' in study.path.read_text()
    assert Study(study.path).report().observations == {"service": 69}


def test_a_version_3_study_whose_model_has_changed_is_still_noticed(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-3", tmp_path / "old")
    (folder / "settings.py").write_text("WAGE = 25.0")
    with pytest.raises(InputError, match="code changed"):
        Study(folder / "study.json")
