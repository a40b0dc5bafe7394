"""Changes that lie in a file, in a library's object or behind a late import are noticed."""

import random
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, spatial, stats

from osar_env import InputError, Problem, evaluate
from osar_env.benchmark.evaluation.result_file import ResultFile
from osar_env.loading.object_hash import object_hash
from osar_env.problems.regimes import Regimes
from tests.support import following, run_python, toy

HOLDERS = {
    "graph": lambda w: nx.Graph([(0, 1, {"weight": w}), (1, 2)]),
    "spline": lambda w: interpolate.CubicSpline([0, 1, 2], [0, w, 1]),
    "interpolator": lambda w: interpolate.RegularGridInterpolator([[0, 1]], [0, w]),
    "histogram": lambda w: stats.rv_histogram(([1, w], [0, 1, 2])),
    "frozen histogram": lambda w: stats.rv_histogram(([1, w], [0, 1, 2]))(),
    "tree": lambda w: spatial.cKDTree([[0.0], [w]]),
}


@pytest.mark.parametrize("make", HOLDERS.values(), ids=HOLDERS)
def test_a_librarys_private_values_count(make):
    assert object_hash(make(2)) == object_hash(make(2)) != object_hash(make(3))


def test_using_such_an_object_is_no_change():
    graph, histogram = HOLDERS["graph"](2), HOLDERS["histogram"](2)
    before = object_hash([graph, histogram])
    nx.shortest_path_length(graph, 0, 2, weight="weight"), list(graph.edges), histogram.rvs(3)
    assert object_hash([graph, histogram]) == before


SCRIPT = """
from osar_env.loading.object_hash import object_hash
{outside}
def simulate(solution, inputs):
    {inside}
    return {name}.price(solution)
print(object_hash(simulate))
"""


@pytest.mark.parametrize(("name", "is_late"), [("trace", False), ("prices", True)])
def test_a_users_module_counts_whatever_its_name_and_wherever_it_is_imported(
    tmp_path, name, is_late
):
    statement, found = f"import {name}", []
    outside, inside = ("", statement) if is_late else (statement, "")
    (tmp_path / "main.py").write_text(SCRIPT.format(name=name, outside=outside, inside=inside))
    for price in (1, 200):
        (tmp_path / f"{name}.py").write_text(f"def price(x):\n    return {price} * x\n")
        found.append(run_python("-B", tmp_path / "main.py"))
    assert found[0] != found[1]


LOADING = """
from pathlib import Path
import numpy as np
from osar_agents.uniform import Uniform
from tests.support import toy

WEIGHTS = Path(__file__).with_name("w.npy")

class Mine(Uniform):
    def __init__(self):
        super().__init__()
        self.weights = np.load(WEIGHTS)

def problem():
    return toy(budget=600 + float(np.load(WEIGHTS).sum()))
"""


@pytest.mark.parametrize("what", ["agents", "problems"])
def test_a_file_that_is_read_on_building_counts(tmp_path, what):
    (file := tmp_path / "mine.py").write_text(LOADING)
    given = (toy(), f"{file}:Mine") if what == "agents" else (f"{file}:problem", "uniform")
    np.save(tmp_path / "w.npy", [1.0])
    for runs in (1, 2):
        evaluate(*given, runs=runs, jobs=1, out=tmp_path / "r.csv")
    np.save(tmp_path / "w.npy", [2.0])
    with pytest.raises(InputError, match=f"holds results with {what}"):
        evaluate(*given, runs=2, jobs=1, out=tmp_path / "r.csv")


def test_a_file_beside_the_problem_may_be_named_like_a_standard_module(tmp_path):
    text = "import trace\nfrom tests.support import toy\nproblem = toy(lambda *_: trace.f())"
    (tmp_path / "p.py").write_text(text.replace("(lambda", "(simulate=lambda"))
    try:
        (tmp_path / "trace.py").write_text("f = lambda: 1.0")
        evaluate(f"{tmp_path / 'p.py'}:problem", "uniform", runs=1, out=tmp_path / "r.csv")
        (tmp_path / "trace.py").write_text("f = lambda: 2.0")
        with pytest.raises(InputError, match="holds results with problems"):
            evaluate(f"{tmp_path / 'p.py'}:problem", "uniform", runs=1, out=tmp_path / "r.csv")
    finally:
        sys.modules.pop("trace", None)


def test_a_module_that_imports_lazily_has_a_fingerprint(tmp_path):
    lazy = "class Lazy:\n def __getattr__(self, name):\n  globals()[name + 'x'] = 1\n"
    lazy += "  raise AttributeError(name)\nlater = Lazy()\nf = lambda: 1.0"
    (tmp_path / "lazily.py").write_text(lazy)
    text = "import lazily\nfrom tests.support import toy\n"
    (tmp_path / "p.py").write_text(text + "problem = toy(simulate=lambda *_: lazily.f())")
    (found,) = evaluate(f"{tmp_path / 'p.py'}:problem", "uniform", runs=1, out=tmp_path / "r.csv")
    assert found["runs"] == 1


def of_any_shape(rng):
    """The first has two sources; others have up to 24, or a fixed design."""
    kind = rng.integers(5)
    if kind < 3:
        return Regimes(["many-sources", "dear-data", "labels"][kind])(rng)
    return toy() if kind == 3 else following()


def test_drawn_problems_of_any_shape_are_played_kept_and_plotted(tmp_path, osar):
    path, agents = tmp_path / "r.csv", ["descent", "uniform"]
    found = evaluate(of_any_shape, agents, runs=10, jobs=1, out=path, checkpoints=2)
    assert [result["runs"] for result in found] == [10, 10]
    sizes = {len(row.observations) for rows in ResultFile(path).runs() for row in rows}
    assert len(sizes) > 2 and max(sizes) == len(found[0]["mean_observations"])
    assert len(pd.read_csv(path, skiprows=1)) == 40
    assert osar("plot", path, "--out", tmp_path / "plots")[0] == 0


@pytest.mark.slow
def test_threads_of_a_dask_worker_do_not_share_a_global_generator():
    from distributed import LocalCluster

    def simulate(solution, inputs):
        random.seed(int(inputs.rng.integers(2**32)))
        return 0.01 * solution + sum(random.random() for _ in range(20_000))

    problem = Problem(range(3), [], simulate, budget=39, best=0)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        (found,) = evaluate(problem, "halving", runs=12, scheduler=cluster.scheduler_address)
    assert found["pcs"] == 1
