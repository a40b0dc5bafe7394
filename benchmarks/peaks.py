"""Studies of a desk with a tenfold daily peak: python -m benchmarks.peaks STUDIES

Each draws a log of twelve weeks, pastes the line that `osar fit --times` advises, and stops at a
confidence of 95%.
"""

import contextlib
import io
import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed, parallel_config
from numba import njit

from osar_env import Problem, Source, Study, families
from osar_env.cli import main
from osar_env.data import read_observations

PROFILE = 3 + 27 * np.exp(-(((np.arange(24) - 13) / 3) ** 2))
DESKS, SERVICE, WAGE = range(3, 11), 600.0, 90.0


@njit
def mean_wait(desks, arrivals, services):
    free, waited = np.zeros(desks), 0.0
    for n, arrival in enumerate(arrivals):
        first = free.argmin()
        waited += max(free[first] - arrival, 0.0)
        free[first] = max(free[first], arrival) + services[n]
    return waited / max(len(arrivals), 1)


def cost(desks, arrivals, rng):
    return WAGE * desks + mean_wait(desks, arrivals, rng.exponential(SERVICE, len(arrivals)))


def simulate(desks, inputs):
    return cost(desks, inputs["arrivals"].draw(), inputs.rng)


def true_day(level, rng):
    hours = np.arange(24).repeat(rng.poisson(level * rng.gamma(50, 1 / 50) * PROFILE))
    return np.sort(3600 * (hours + rng.random(len(hours))))


def true_best(level, rng):
    days = [true_day(level, rng) for _ in range(2000)]
    services = [rng.exponential(SERVICE, len(day)) for day in days]
    waits = [
        np.mean([mean_wait(n, *pair) for pair in zip(days, services, strict=True)]) for n in DESKS
    ]
    return DESKS[np.argmin(WAGE * np.array(DESKS) + waits)]


def advised_source(log):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["fit", str(log), "--column", "arrivals", "--times", "--unit", "s", "--json"])
    names = {"Source": Source, "read_observations": read_observations, **vars(families)}
    line = json.loads(printed.getvalue())["source"]
    return eval(line.removesuffix(")") + ", closed=True)", names)


def finished(folder, source):
    """The report, and the seconds of the slowest ask and of the report."""
    problem, asks = Problem(DESKS, [source], simulate, budget=3000), []
    study = Study.start(Path(folder, "s.json"), problem, rounds=5, stop_confidence=0.95)
    while True:
        started = time.perf_counter()
        batch = study.ask()
        asks.append(time.perf_counter() - started)
        if not batch:
            return study.report(), max(asks), time.perf_counter() - started - asks[-1]
        study.run(jobs=1)


def outcome(seed):
    rng = np.random.default_rng(seed)
    level = rng.uniform(0.6, 1.2)
    seconds = np.concatenate([86_400 * day + true_day(level, rng) for day in range(84)])
    stamps = np.datetime64("2026-03-02") + seconds.astype("timedelta64[s]")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "log.csv").write_text("\n".join(["arrivals", *map(str, stamps)]))
        report, *_ = finished(folder, advised_source(Path(folder, "log.csv")))
    return (report.confidence or 0) >= 0.95, report.recommendation == true_best(level, rng)


if __name__ == "__main__":
    with parallel_config("multiprocessing"):
        sure, right = np.array(Parallel(-1)(map(delayed(outcome), range(int(sys.argv[1]))))).T
    print(f"Right at 95%: {right[sure].mean():.1%} of {sure.sum()}; in all {right.mean():.1%}")
    weeks = np.random.default_rng(0).poisson(np.tile(PROFILE, 7), (8, 168))
    source = Source("arrivals", families.Arrivals(168, 3600), observations=weeks, closed=True)
    with tempfile.TemporaryDirectory() as folder:
        print("168 periods: ask {:.1f} s, report {:.1f} s".format(*finished(folder, source)[1:]))
