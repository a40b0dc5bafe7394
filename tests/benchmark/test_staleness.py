"""A result file is continued only by the very problem and agents that began it."""

import itertools
import json
import shutil
import subprocess
import warnings
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import osar_agents
from osar_agents.uniform import Uniform
from osar_env import InputError, Source, Study, evaluate
from osar_env.families import Exponential
from osar_env.loading.code import shape_of
from osar_env.loading.object_hash import object_hash
from tests.study.support import rows_of
from tests.support import OSAR, ROOT, toy

WEIGHT = 5


def configured(solution, theta, rng, cfg):
    cfg["calls"] += 1
    return cfg["w"] * solution + rng.random()


def helper():
    return WEIGHT


def from_global(solution, theta, rng):
    return helper() * solution


def closing_over(values):
    calls, cache, ticks, count = [0], {}, itertools.count(), 0

    @lru_cache
    def weight():
        return float(np.sum(np.asarray(values)))

    def simulate(solution, theta, rng):
        nonlocal count
        calls[0], count, cache[solution] = calls[0] + 1, count + 1, next(ticks)
        return weight() * solution

    return simulate


@dataclass
class Model:
    weights: dict
    calls: int = 0

    def simulate(self, solution, theta, rng):
        self.calls += 1
        return self.weights["inner"][0] * solution


PROBLEMS = {
    "dict": lambda w: toy(simulate=partial(configured, cfg={"w": w, "calls": 0})),
    "list": lambda w: toy(simulate=closing_over([1, w])),
    "array": lambda w: toy(simulate=closing_over(np.array([1.0, w]))),
    "frame": lambda w: toy(simulate=closing_over(pd.DataFrame({"w": [w]}))),
    "object": lambda w: toy(simulate=Model({"inner": [w]}).simulate),
    "prior": lambda w: toy(
        sources=[Source(n, Exponential(), grid=[1, 2], truth=1, prior=stats.norm(w)) for n in "ab"]
    ),
    "drawer": lambda w: lambda rng: toy(simulate=Model({"inner": [w]}).simulate),
}


@pytest.mark.parametrize("make", PROBLEMS.values(), ids=PROBLEMS)
def test_a_changed_value_is_refused(make, tmp_path):
    run = partial(evaluate, agents="uniform", jobs=1, out=tmp_path / "r.csv")
    for runs in (1, 2):
        assert run(make(5), runs=runs)[0]["runs"] == runs
    with pytest.raises(InputError, match="holds results with problems"):
        run(make(-5), runs=3)


def test_a_changed_global_is_refused_by_results_and_studies(tmp_path, monkeypatch):
    problem = toy(simulate=from_global)
    Study.start(tmp_path / "s.json", problem)
    run = partial(evaluate, problem, "uniform", jobs=1, out=tmp_path / "r.csv")
    assert [run(runs=runs)[0]["runs"] for runs in (1, 2)] == [1, 2]
    Study(tmp_path / "s.json", problem)
    monkeypatch.setitem(globals(), "WEIGHT", -5)
    with pytest.raises(InputError, match="holds results with problems"):
        run(runs=2)
    with pytest.raises(InputError, match="code changed"):
        Study(tmp_path / "s.json", problem)


class Tuned(Uniform):
    rate = 1

    def __init__(self):
        self.schedule = [1, 2]

    def act(self, observation):
        self.schedule[0] += 1
        return super().act(observation)


def test_an_agents_settings_count(tmp_path, monkeypatch):
    agent, run = Tuned(), partial(evaluate, toy(), runs=1, jobs=1, out=tmp_path / "r.csv")
    assert run(agent)[0]["runs"] == run(agent)[0]["runs"] == 1
    agent.schedule[0] = 7
    with pytest.raises(InputError, match="holds results with agents"):
        run(agent)
    monkeypatch.setattr(Tuned, "rate", 2)
    with pytest.raises(InputError, match="holds results with agents"):
        run(Tuned())


def test_two_lambdas_on_one_line_differ():
    first, second = lambda x: x + 1, lambda x: x + 2
    assert object_hash(first) != object_hash(second)


def test_what_a_later_python_adds_to_a_syntax_tree_is_no_change():
    import ast

    tree = ast.parse("def f(x):\n    return x")
    before, function = shape_of(tree), tree.body[0]
    function._fields, function.a_new_field = (*function._fields, "a_new_field"), []
    assert shape_of(tree) == before == shape_of(ast.parse('def f( x ):\n  "Doc."\n  return (x)'))


AGENT = """
from osar_agents.uniform import Uniform
{top}

class A(Uniform):
    def recommend(self, observation):
        {inside}
        return params.CHOICE

class B(A):
    pass
"""


def write_agent(folder, choice, late=False):
    folder.mkdir(exist_ok=True)
    (folder / "params.py").write_text(f"CHOICE = {choice}\n")
    places = ("inside", "top") if late else ("top", "inside")
    (folder / "agent.py").write_text(
        AGENT.format(**dict(zip(places, ("import params", ""), strict=True)))
    )
    return f"{folder / 'agent.py'}:A"


def test_another_name_or_neighbour_is_refused(tmp_path):
    agent = write_agent(tmp_path / "v0", 1)
    run = partial(evaluate, toy(), runs=1, jobs=1, out=tmp_path / "r.csv")
    run({"mine": agent})
    with pytest.raises(InputError, match="holds results with agents"):
        run({"mine": agent[:-1] + "B"})
    write_agent(tmp_path / "v0", 2)
    with pytest.raises(InputError, match="holds results with agents"):
        run({"mine": agent})
    assert run({"mine": agent}, out=None)[0]["pcs"] == 0


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_gets_its_own_neighbour_or_a_refusal(tmp_path, jobs):
    agents = [write_agent(tmp_path / f"v{choice}", choice) for choice in (0, 1)]
    assert [result["pcs"] for result in evaluate(toy(), agents, runs=2, jobs=jobs)] == [0, 1]
    with pytest.raises(InputError, match="each have a module 'params'"):
        osar_agents.make(write_agent(tmp_path / "late", 2, late=True))


PRICED = """
import enum, dataclasses, pathlib, settings
from osar_env import Problem, Source
from osar_env.families import Exponential

HERE = pathlib.Path(__file__).parent

class Shift(enum.Enum):
    DAY = 1

@dataclasses.dataclass
class Terms:
    shift: Shift = Shift.DAY

def simulate(servers, theta, rng):
    settings.CFG.update(servers=servers)
    assert HERE.exists() and Terms().shift
    return settings.CFG["price"] * servers + 100 / servers + rng.random()

source = Source("a", Exponential(), grid=[1, 2], truth=1)
problem = Problem([1, 6], [source], simulate, budget=100, best=1)
"""


def test_a_price_beside_state_is_watched_and_a_moved_folder_is_no_change(tmp_path):
    (first := tmp_path / "first").mkdir()
    (first / "priced.py").write_text(PRICED)
    (first / "settings.py").write_text("CFG = {'price': 3}")
    Study.start(first / "s.json", f"{first / 'priced.py'}:problem").ask()
    Study(first / "s.json").run(jobs=1)
    Study(first / "s.json")
    folder = first.rename(tmp_path / "moved")
    command = [
        *OSAR,
        *["evaluate", "--problem", "priced.py:problem", "--agent", "uniform", "--out", "r.csv"],
    ]
    ask = [*OSAR, "study", "ask", "s.json"]
    run = partial(subprocess.run, cwd=folder, capture_output=True, text=True)
    (folder / "settings.py").write_text("CFG = {'price': 3}  # A comment is no change.")
    assert run(ask).returncode == run([*command, "--runs", "1"]).returncode == 0
    (folder / "settings.py").write_text("CFG = {'price': 300}")
    assert "holds results with problems" in run([*command, "--runs", "1"]).stderr
    assert "code changed" in run(ask).stderr


def test_a_version_2_study_opens_whole_warns_once_and_is_then_watched(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-2", tmp_path / "old")
    with pytest.warns(UserWarning, match="taken to be unchanged"):
        study = Study(folder / "study.json")
    report = study.report()
    assert (report.spent, report.simulations, report.observations) == (152, 24, {"demand": 136})
    assert (len(study.history()), len(study.pending().runs)) == (15, 38)
    with warnings.catch_warnings(action="error"):
        assert Study(folder / "study.json").run(jobs=1) == 38
    (folder / "settings.py").write_text("CFG = {'price': 300.0}")
    with pytest.raises(InputError, match="code changed"):
        Study(folder / "study.json")


@pytest.mark.filterwarnings("ignore:.*taken to be unchanged")
def test_a_version_1_export_is_written_over_with_all_its_rows(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-2", tmp_path / "old")
    paths = [folder / "export" / name for name in ("observations.csv", "runs.csv")]
    before = [[row | {"export": ""} for row in rows_of(path)] for path in paths]
    Study(folder / "study.json").export(folder / "export")
    assert [[row | {"export": ""} for row in rows_of(path)] for path in paths] == before


def test_a_problem_on_another_drive_keeps_its_absolute_path(tmp_path, monkeypatch):
    def refuse(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr("os.path.relpath", refuse)
    reference = f"{ROOT / 'tests/stored/study-1/model.py'}:problem"
    Study.start(tmp_path / "s.json", reference)
    assert json.loads((tmp_path / "s.json").read_text())["problem"] == reference
