import json
import os
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import osar_agents
from osar_env import InputError, UnsuitableAgentError, evaluate
from osar_env.benchmark.evaluation.job import Row
from osar_env.benchmark.evaluation.metrics import Totals, paired_interval, wilson_interval
from osar_env.benchmark.evaluation.result_file import ResultFile
from osar_env.support.workers import WorkerError
from tests.support import OSAR, ROOT, toy

USER_FILE = """
import os, pathlib, time
from osar_agents.uniform import Uniform
from osar_env import Problem, Source
from osar_env.families import Poisson

problem = Problem(
    [1, 2], [Source("x", Poisson(), grid=[1, 2], truth=1)], budget=60, best=0,
    simulate=lambda solution, theta, rng: abs(solution - theta[0]) + 3 * rng.standard_normal(),
)

class Fragile(Uniform):
    def reset(self, description, seed=None):
        super().reset(description, seed)
        self.seed = seed

    def act(self, observation):
        fuse = pathlib.Path(__file__).with_name("fuse")
        if self.seed == 40 and fuse.exists():
            fuse.unlink()
            os._exit(1)
        if self.seed == 3:
            raise RuntimeError("unlucky")
        time.sleep(0.005)
        return super().act(observation)
"""


def timeless(results):
    return [result | {"seconds_per_run": None, "traceback": None} for result in results]


def table(path):
    return pd.read_csv(path, skiprows=1).drop(columns="seconds")


@pytest.fixture
def user(tmp_path):
    (tmp_path / "mine.py").write_text(USER_FILE)
    return f"{tmp_path / 'mine.py'}:problem", f"{tmp_path / 'mine.py'}:Fragile"


def test_results_are_the_same_for_any_jobs():
    agents = {"by name": "osar+", "object": osar_agents.make("descent")}
    one, two = (evaluate(["random", toy()], agents, runs=30, jobs=jobs) for jobs in (1, 2))
    assert timeless(one) == timeless(two)
    assert (
        one[0]["mean_spent"]
        != evaluate("random", "osar+", runs=30, seed=1, jobs=1)[0]["mean_spent"]
    )


def test_summaries_agree_with_pandas_on_the_file(tmp_path):
    path = tmp_path / "r.csv"
    first, _ = evaluate(toy(budget=200), ["osar", "uniform"], runs=80, jobs=1, out=path)
    rows = table(path)
    assert len(rows) == 80 * 2 * 10
    ends = [rows.query(f"checkpoint == 10 and agent == '{a}'") for a in ("osar", "uniform")]
    assert first["pcs"] == ends[0].correct.mean()
    assert first["mean_observations"] == pytest.approx(ends[0].filter(like="observations").mean())
    assert first["opportunity_cost"] == pytest.approx(1 - first["pcs"])  # Both rivals cost 1.
    change = ends[0].opportunity_cost.to_numpy() - ends[1].opportunity_cost.to_numpy()
    difference = first["differences"]["uniform"]
    assert difference["pcs"] == pytest.approx(-change.mean())
    interval = stats.norm.interval(0.95, change.mean(), stats.sem(change))
    assert difference["opportunity_cost_interval"] == pytest.approx(interval)


def test_an_opportunity_costs_interval_stops_at_zero():
    totals, costs = Totals(), [0.0] * 19 + [5.0]
    for run, cost in enumerate(costs):
        totals.add(Row("p", "a", run, run, 1, correct=not cost, opportunity_cost=cost))
    upper = stats.norm.interval(0.95, np.mean(costs), stats.sem(costs))[1]
    assert totals.summary()["opportunity_cost_interval"] == pytest.approx((0, upper))


def test_intervals():
    for right in (0, 37, 50):
        exact = stats.binomtest(right, 50).proportion_ci(method="wilson")
        assert wilson_interval(right, 50) == pytest.approx(tuple(exact))
    draws = np.random.default_rng(0).multinomial(200, [0.05, 0.02, 0.93], 2000)
    covered = [low < 0.03 < high for low, high in (paired_interval(w, n, 200) for w, n, _ in draws)]
    assert np.mean(covered) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 2000)


def test_a_file_cut_anywhere_resumes_and_extends(tmp_path):
    whole, cut = tmp_path / "whole.csv", tmp_path / "cut.csv"
    options = {"problems": "random", "agents": ["osar", "uniform"], "jobs": 1, "checkpoints": 2}
    expected = evaluate(**options, runs=9, out=whole)
    content = whole.read_bytes()
    start = content.index(b"\nrandom") + 1
    for size in [start, *np.random.default_rng(0).integers(start, len(content), 8)]:
        cut.write_bytes(content[:size])
        assert evaluate(**options, runs=4, out=cut)[0]["runs"] == 4
        assert timeless(evaluate(**options, runs=9, out=cut)) == timeless(expected)
        assert table(cut).equals(table(whole))


def test_other_settings_and_other_files_are_refused_untouched(tmp_path, user):
    path, options = (
        tmp_path / "r.csv",
        {"problems": user[0], "agents": "osar", "runs": 2, "jobs": 1},
    )
    evaluate(**options, out=path)
    before = path.read_bytes()
    for change in ({"seed": 1}, {"agents": "uniform"}, {"budget": 70}, {"checkpoints": 3}):
        with pytest.raises(InputError, match=f"holds results with {next(iter(change))}"):
            evaluate(**options | change, out=path)
    with pytest.raises(InputError, match="not an osar-results file"):
        evaluate(**options, out=tmp_path / "mine.py")
    (tmp_path / "mine.py").write_text(USER_FILE.replace("3 *", "4 *"))
    with pytest.raises(InputError, match="holds results with problems"):
        evaluate(**options, out=path)
    assert path.read_bytes() == before


def test_objects_given_in_python_resume_unless_they_changed(tmp_path):
    def noisy(level):
        return toy(simulate=lambda solution, theta, rng: solution + level * rng.standard_normal())

    problem, agent, options = noisy(1), osar_agents.make("osar"), {"jobs": 1, "out": tmp_path / "r"}
    for runs, given in enumerate([problem, problem, noisy(1)], 1):
        assert evaluate(given, agent, runs=runs, **options)[0]["runs"] == runs
    for changed in [(noisy(2), agent), (problem, osar_agents.make("osar", batch=9))]:
        with pytest.raises(InputError, match="holds results with"):
            evaluate(*changed, runs=4, **options)


def test_a_failing_run_is_reported_with_its_seed(osar, user):
    status, out, err = osar(
        "evaluate", "--problem", user[0], "--agent", user[1], "--runs", 6, "--json"
    )
    (result,) = json.loads(out)
    assert (status, result["runs"]) == (1, 5)
    assert result["failures"] == [{"seed": 3, "error": "RuntimeError: unlucky"}]
    assert "seed 3" in err
    assert 'mine.py", line 23, in act' in err


def test_a_dead_worker_is_named_and_the_run_resumes(tmp_path, user):
    (tmp_path / "fuse").touch()
    with pytest.raises(WorkerError, match="again to resume"):
        evaluate(*user, runs=60, jobs=2, out=tmp_path / "r.csv")
    resumed = evaluate(*user, runs=60, jobs=1, out=tmp_path / "r.csv")
    assert timeless(resumed) == timeless(evaluate(*user, runs=60, jobs=1))


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_command_resumes(tmp_path, user, stop):
    path = tmp_path / "r.csv"
    arguments = ["--problem", user[0], "--agent", user[1], "--runs", "99999", "--out", str(path)]
    process = subprocess.Popen(
        [*OSAR, "evaluate", *arguments],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (path.exists() and path.stat().st_size > 20_000):
        time.sleep(0.05)
    os.killpg(process.pid, stop)
    assert b"Traceback" not in process.communicate()[1]
    runs = sum(1 for _ in ResultFile(path).runs()) + 5
    resumed = evaluate(*user, runs=runs, jobs=1, out=path)
    assert timeless(resumed) == timeless(evaluate(*user, runs=runs, jobs=1))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, user):
    from distributed import Client, LocalCluster

    expected = evaluate(*user, runs=80, jobs=1)
    (tmp_path / "fuse").touch()  # The worker that reaches run 40 dies.
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        before = set(client.run(os.getpid).values())
        found = evaluate(*user, runs=80, scheduler=cluster.scheduler_address)
        assert before - set(client.run(os.getpid).values())
    assert timeless(found) == timeless(expected)


def test_labels_stay_text_and_come_back(tmp_path):
    path, label = tmp_path / "r.csv", '=1+1,=2;"$x$"'
    evaluate({label: toy()}, {"@me": "uniform"}, runs=1, out=path)
    assert table(path).problem[0] == f"'{label}"
    assert ",=" not in path.read_text().splitlines()[0]
    assert next(ResultFile(path).runs())[0][:2] == (label, "@me")


def test_a_version_1_file_opens_whole():
    runs = list(ResultFile(ROOT / "tests/stored/results-1.csv").runs())
    assert [len(rows) for rows in runs] == [4, 4, 4]
    assert runs[2][3].spent == 4000 == runs[2][3].simulations + sum(runs[2][3].observations)


@pytest.mark.parametrize("name", ["2", "2-by-0.3", *(f"3-suite-{n}" for n in (1, 2, 3, 4))])
def test_a_later_file_opens_whole_and_plots(name, osar, tmp_path):
    path = ROOT / f"tests/stored/results-{name}.csv"
    if name in ("3-suite-1", "3-suite-3"):
        assert osar("plot", path, "--out", tmp_path / "figures.pdf")[0] == 0
    rows = [row for run in ResultFile(path).runs() for row in run]
    assert [row.spent for row in rows] == pytest.approx(table(path).spent.tolist())


def test_what_cannot_be_scored_is_refused_before_any_run():
    with pytest.raises(UnsuitableAgentError):
        evaluate("queue", "osar")
    with pytest.raises(InputError, match="its `best` or `mean`"):
        evaluate(toy(mean=None), "osar")
