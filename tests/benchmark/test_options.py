"""Labels and options, of agents and of the environment."""

import json
import os
import socket
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import osar_agents
from osar_agents.osar import Osar
from osar_agents.uniform import Uniform
from osar_env import AllocationEnv, InputError, evaluate
from osar_env.benchmark.evaluation.result_file import ResultFile
from osar_env.loading.options import split_label, split_options
from tests.support import OSAR, ROOT, observations, toy


def test_the_syntax(tmp_path, monkeypatch):
    text = "a/m.py:A:x=2,y=1e-3, z=[1, 2],s=kg,on=true"
    assert split_options(text) == (
        "a/m.py:A",
        {"x": 2, "y": 1e-3, "z": [1, 2], "s": "kg", "on": True},
    )
    assert split_label("big=osar:batch=9") == ("big", "osar:batch=9")
    assert split_label("osar:batch=9") == ("osar:batch=9",) * 2
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lr=0.1").mkdir()
    assert split_label("lr=0.1") == ("lr=0.1",) * 2
    for bad, message in [
        ("batch=1,2", "several values"),
        ("batch=1,batch=2", "one value"),
        ("bach=3", "Did you mean 'batch'"),
    ]:
        with pytest.raises(InputError, match=message):
            osar_agents.make(f"osar:{bad}")


def test_a_sweep_is_one_command_and_the_file_keeps_its_options(osar, tmp_path):
    mine = f"mine={ROOT / 'examples/own_agent.py'}:MostlyData:share=0.2"
    command = [
        "evaluate",
        "--problem",
        "random",
        "--runs",
        2,
        "--jobs",
        1,
        "--out",
        tmp_path / "r.csv",
    ]
    agents = [
        "--agent",
        "two-stage:data_share=0.1",
        "--agent",
        "late=two-stage:data_share=0.9",
        "--agent",
    ]
    results = json.loads(osar(*command, *agents, mine, "--json")[1])
    assert [result["agent"] for result in results] == ["two-stage:data_share=0.1", "late", "mine"]
    assert results[0]["mean_simulations"] - results[1]["mean_simulations"] == pytest.approx(
        800, abs=9
    )
    assert ResultFile(tmp_path / "r.csv").settings["agent_options"]["mine"] == {"share": 0.2}
    assert "holds results with agents" in osar(*command, *agents, mine + "5")[2]
    assert "holds results with tolerance" in osar(*command, *agents, mine, "--tolerance", 1)[2]


def test_list_gives_every_options_meaning_and_default(osar):
    options = json.loads(osar("list", "--json")[1])["options"]
    assert all(option["meaning"] for own in options.values() for option in own)
    assert "batch=50" in osar("list", "osar")[1]


def test_evaluate_takes_the_environments_options():
    fixed, following = (
        evaluate("newsvendor", "uniform", runs=1, jobs=1, budget=400, **options)[0]
        for options in ({"initial_points": 30}, {"design": "posterior", "tolerance": 1e9})
    )
    assert fixed["mean_simulations"] >= 6 * 31 * 2 > following["mean_simulations"]
    assert following["pgs"] == 1
    with pytest.raises(InputError, match="Did you mean 'step_budget'"):
        evaluate("queue", "uniform", step_buget=5)


class Counting(Osar):
    def ratios(self, *arguments):
        plans.append(None)
        return super().ratios(*arguments)


plans = []


def test_a_large_batch_takes_effect():
    problem = toy(budget=5095)
    plans.clear()
    evaluate(problem, Counting(batch=500), runs=1, jobs=1)
    assert len(plans) == pytest.approx(10, abs=1)
    plans.clear()
    steps = len(list(observations(AllocationEnv(problem), Counting(batch=500))))
    assert len(plans) == pytest.approx(10, abs=1) and steps > 50


class Compiling(Uniform):
    def reset(self, description, seed=None):
        super().reset(description, seed)
        started = time.perf_counter()
        numba.njit(lambda values: np.sort(values).cumsum())(np.ones(3))
        compiling.append(time.perf_counter() - started)


compiling = []


def test_times_leave_out_compiling():
    (result,) = evaluate(toy(budget=100), Compiling, runs=1, jobs=1)
    assert 0 < result["seconds_per_run"] < compiling[-1] / 2


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line_and_the_file_resumes(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    dask, address, path = (
        [sys.executable, "-m", "dask"],
        f"tcp://127.0.0.1:{port}",
        tmp_path / "r.csv",
    )
    local, quiet = (
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        {"stderr": subprocess.DEVNULL, "cwd": tmp_path},
    )
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", port, *local], **quiet)
    worker = subprocess.Popen(
        [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local], **quiet
    )
    arguments = ["--problem", "random", "--agent", "uniform", "--runs", "99999", "--out", path]
    try:
        deadline = time.monotonic() + 120
        while socket.socket().connect_ex(("127.0.0.1", int(port))) and time.monotonic() < deadline:
            time.sleep(0.2)
        impatient = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}
        command = [*OSAR, "evaluate", *arguments, "--scheduler", address]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=impatient)
        while process.poll() is None and not (path.exists() and path.stat().st_size > 9000):
            time.sleep(0.1)
        scheduler.kill()
        errors = process.communicate(timeout=120)[1]
    finally:
        for helper in (scheduler, worker):
            helper.kill()
            helper.wait()
    assert "Traceback" not in errors
    assert errors.splitlines()[-1].endswith("was lost. Run it again to resume.")
    runs = sum(1 for _ in ResultFile(path).runs()) + 1
    assert evaluate("random", "uniform", runs=runs, jobs=1, out=path)[0]["runs"] == runs
