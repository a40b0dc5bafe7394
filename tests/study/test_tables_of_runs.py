"""Tables of earlier runs as simulators write them, and tables that are told twice."""

import itertools

import numpy as np
import pandas as pd
import pytest

from osar_env import InputError, Problem, Source, Study, grid
from osar_env.families import Normal, Poisson, Records
from tests.study.support import rows_of

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
_names = itertools.count()


@pytest.fixture
def start(tmp_path):
    def start(solutions, sources=(), **fields):
        problem = Problem(solutions, list(sources), **{"budget": 100} | fields)
        return Study.start(tmp_path / f"{next(_names)}.json", problem)

    return start


def told(study):
    return rows_of(study.export(study.path.with_suffix(""))[1])


def noisy(means, name, size=20, seed=0):
    rng = np.random.default_rng(seed)
    runs = [(x, n, rng.normal(mean, 5)) for x, mean in means.items() for n in range(1, size + 1)]
    return pd.DataFrame(runs, columns=[name, "seed", "output"]).round(3)


def test_a_factor_is_not_also_the_parameter_of_a_source_with_its_name(start):
    source = Source("orders", Poisson(), observations=[18, 22, 20, 19, 21, 20])
    study = start(grid(orders=[15, 20, 25]), [source])
    study.tell_runs(noisy({15: 460, 20: 500, 25: 540}, "orders"))
    assert {row["orders mean"] for row in told(study)} == {""}
    assert study.report().recommendation == {"orders": 15}


def test_a_factor_named_output_or_seed_has_one_meaning(start):
    with pytest.raises(InputError, match="solution output"):
        start(grid(output=[1, 2])).tell_runs({"output": [1, 2, 1]})
    study = start(grid(output=[1, 2], seed=[3, 4]), objective="cost")
    study.tell_runs({"output": [1, 1, 2], "seed": [3, 3, 4], "cost": [7.5, 8.5, 9.0]})
    assert [(row["cost"], row["seed"]) for row in told(study)] == [
        ("7.5", ""),
        ("8.5", ""),
        ("9.0", ""),
    ]


def test_factors_that_differ_only_in_letter_case(start):
    study = start(grid(s=[1, 2], S=[2, 5]))
    study.tell_runs({"S": [5, 2], "s": [2, 1], "output": [3.5, 4.5]})
    assert [row["solution"] for row in told(study)] == ["{'s': 2, 'S': 5}", "{'s': 1, 'S': 2}"]


@pytest.mark.parametrize("levels", [(-0.3, 0.7), np.linspace(-0.3, 0.7, 21).tolist()])
def test_a_run_at_zero_is_on_the_grid(start, levels):
    assert {"offset": 0} in grid(offset=(-0.3, 0.7))
    assert start(grid(offset=levels)).tell_runs({"offset": [0, 0.1], "output": [1, 2]}) == 2


@pytest.mark.parametrize("has_seeds", [True, False])
@pytest.mark.parametrize("is_shuffled", [True, False])
def test_a_table_with_one_corrected_cell_is_refused_by_that_cell(start, has_seeds, is_shuffled):
    study, table = start([1, 2, 3]), noisy({1: 10, 2: 20, 3: 30}, "solution")
    table = table if has_seeds else table.drop(columns="seed")
    study.tell_runs(table)
    table.loc[25, "output"] = 21.5
    with pytest.raises(InputError, match=r"run 25, whose output.*21\.5 here.*correct FILE 25 21.5"):
        study.tell_runs(table.sample(frac=1, random_state=0) if is_shuffled else table)
    assert study.report().earlier_runs == 60
    fresh = noisy({1: 10, 2: 20, 3: 30}, "solution", seed=1).drop(columns="seed")
    assert study.tell_runs(fresh) == 60


def test_observations_with_one_corrected_cell_are_refused_by_that_cell(start):
    sources = [Source("visits", Records(["size", "stay"])), Source("x", Normal())]
    study, rng = start([1, 2], sources), np.random.default_rng(0)
    rows = pd.DataFrame({"size": rng.poisson(3, 40), "stay": rng.gamma(4, 9, 40).round(1)})
    study.tell_observations("visits", rows)
    study.tell_observations("x", rows["size"])
    rows.loc[6, "size"] = 12
    with pytest.raises(
        InputError, match=r"number 7 has 12 as its 'size'.*--source 'visits' 7 VALUE"
    ):
        study.tell_observations("visits", rows)
    with pytest.raises(InputError, match=r"number 7 is 12.*--source 'x' 7 VALUE"):
        study.tell_observations("x", rows["size"])


@pytest.mark.parametrize("label", ["", "Mean"])
def test_each_solutions_row_of_means_is_no_run(start, tmp_path, label):
    lines = ["Results of the model", "", "Replication\tservers\toutput"]
    for servers, own in noisy({1: 10, 2: 20, 3: 30}, "servers", 5).groupby("servers"):
        lines += [f"{n}\t{servers}\t{x}" for n, x in zip(own["seed"], own["output"], strict=True)]
        lines.append(f"{label}\t{servers}\t{own['output'].mean():.4f}")
    (path := tmp_path / "model.dat").write_text("\n".join(lines))
    study = start(grid(servers=[1, 2, 3]))
    assert study.tell_runs(path) == 15
    assert "Reading model.dat: skipped 3 summary row(s): 9, 15, 21." in study.report().assumptions


def test_a_solution_may_be_named_like_a_summary(start):
    table = {"solution": ["first", "max", "first", "average"], "output": [4.0, 5.0, 6.0, 5.0]}
    assert start(["first", "max", "average"]).tell_runs(table) == 4


def test_an_unlabelled_total_is_a_question(start):
    with pytest.raises(InputError, match="row 5 holds the sum"):
        start([1, 2]).tell_runs({"solution": [1, 2, 1, 2, 2], "output": [4, 5, 6, 7, 22]})


def test_a_row_for_each_step_is_a_question(start, tmp_path):
    lines = ['"BehaviorSpace results"', '"[run number]","ants","[step]","output"']
    for run, ants in enumerate([5, 5, 9, 9], 1):
        lines += [f'"{run}","{ants}","{step}","{step * ants + run / 8}"' for step in range(4)]
    (path := tmp_path / "table.csv").write_text("\n".join(lines))
    study = start(grid(ants=[5, 9]))
    with pytest.raises(
        InputError, match=r"rows 3 and 4 both have the \[run number\] 1.*\[step\]=3"
    ):
        study.tell_runs(path)
    assert study.tell_runs(path, where={"[step]": 3}) == 4
    assert start(grid(ants=[5, 9])).tell_runs(path, assume="separate-runs") == 16


def test_the_first_batch_goes_where_earlier_runs_point(start):
    study, rng = start(range(100), budget=1000), np.random.default_rng(0)
    solutions = rng.integers(100, size=2000)
    study.tell_runs({"solution": solutions, "output": rng.normal((solutions - 6.5) ** 2 / 10)})
    asked = np.array([run.solution for run in study.ask().runs])
    assert np.mean(abs(asked - 6.5) < 4) > 0.6 and asked.max() > 50
