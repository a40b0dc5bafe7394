"""The family `Arrivals`, from a log to a report."""

import numpy as np
import pandas as pd
import pytest

from osar_env import AllocationEnv, DataWarning, InputError, Problem, Source, Study, evaluate
from osar_env.belief.inputs.raw import raw_posterior
from osar_env.core.space import unit_halton
from osar_env.data import read_observations
from osar_env.families import Arrivals
from osar_env.families.sample import Sample
from tests.data.test_logs import PEAKED, saved, stamps
from tests.study.support import rows_of
from tests.support import assert_mean


def turned_away(capacity, inputs):
    counts = np.bincount((inputs["calls"].draw() // 60).astype(int), minlength=24)
    return 4 * capacity + 3 * np.maximum(counts - capacity, 0).sum()


def desk(**source):
    return Problem(
        [20, 30, 40],
        [Source("calls", Arrivals(), cost=2, **source)],
        turned_away,
        budget=300,
        best=1,
    )


@pytest.mark.parametrize("variation", [0, 0.05])
def test_drawn_times_have_the_stated_rates_and_variation(variation):
    family, rng, rates = Arrivals(3, 10), np.random.default_rng(0), np.array([4, 0, 20])
    cycles = family.sample(np.append(rates, variation), 3000, rng)
    days = [family.times_of(cycle, rng) for cycle in cycles]
    counts = np.array([np.histogram(day, np.arange(0, 31, 5))[0] for day in days])
    assert_mean(counts, rates.repeat(2) / 2)
    assert_mean((counts.sum(axis=1) - 24) ** 2, 24 + variation * 24**2)
    assert all((np.diff(day) >= 0).all() for day in days)


@pytest.mark.slow
@pytest.mark.parametrize("variation", [0, 0.05])
def test_the_intervals_cover(variation):
    model, rng, covered = Source("x", Arrivals(6)).model, np.random.default_rng(1), []
    truth = np.append(PEAKED[::4], variation)
    for _ in range(200):
        posterior = raw_posterior(model, Sample.of(model.family.sample(truth, 20, rng)))
        low, high = np.quantile(posterior.quantiles(unit_halton(512, 7)), [0.025, 0.975], axis=0)
        assert ((low <= posterior.mode) & (posterior.mode <= high)).all()
        covered.append(((low <= truth) & (truth <= high))[: 7 if variation else 6].mean())
    assert_mean(covered, 0.95)


def test_the_whitened_parameters_are_uncorrelated():
    model, rng = Source("x", Arrivals()).model, np.random.default_rng(0)
    posterior = raw_posterior(model, Sample.of(model.family.sample([*PEAKED, 0.1], 12, rng)))
    centre, spread, shear = posterior.moments
    scores = (posterior.free_quantiles(rng.random((25, 4000))).T - centre) @ shear.T / spread
    assert np.cov(scores.T) == pytest.approx(np.eye(25), abs=0.15)


def test_solutions_get_the_same_days_and_an_evaluation_finds_the_best():
    seen = {}

    def recording(solution, inputs):
        seen.setdefault(solution, []).append([day.tolist() for day in inputs["calls"].draw(2)])
        return 0.0

    env = AllocationEnv(Problem([1, 2], desk(truth=PEAKED).sources, recording, budget=99))
    assert env.reset(seed=0)[0] in env.observation_space
    assert seen[1] == seen[2] and seen[1][0][0] != seen[1][0][1]
    (result,) = evaluate(desk(truth=PEAKED), ["descent"], runs=8, jobs=1)
    assert result["pcs"] > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observations": [3] * 25}, "one cycle's 24 counts"),
        ({"observations": np.ones((24, 5))}, "one cycle's 24 counts"),
        ({"observations": [0.5] * 24}, "period 0"),
        ({"truth": [1, 2]}, "each of 24 periods"),
        ({"bounds": (0, 9)}, "takes no bounds"),
    ],
)
def test_what_is_not_cycles_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Source("calls", Arrivals(), **options)


def test_cycles_of_different_shapes_are_doubted():
    days = np.random.default_rng(0).poisson([PEAKED, np.roll(PEAKED, 6)] * 8)
    with pytest.warns(DataWarning, match="differ in shape"):
        Source("calls", Arrivals(), observations=days)


@pytest.mark.parametrize(
    ("weekend", "days", "periods"), [(1, 14, 24), (0.4, 42, 168), (0.4, 21, 24)]
)
def test_fit_names_the_pattern_and_its_line_works(osar, tmp_path, weekend, days, periods):
    rates = np.outer([1] * 5 + [weekend] * 2, PEAKED).ravel()
    path = saved(tmp_path, times := stamps(rates, days))
    status, output, _ = osar("fit", path, "--times", "--picture", tmp_path / "fit.png")
    assert (
        not status and "daily pattern" in output and ("weekly pattern" in output) == (weekend < 1)
    )
    names = {"Source": Source, "Arrivals": Arrivals, "read_observations": read_observations}
    source = eval(output.splitlines()[-1], names)
    assert source.family == Arrivals(periods, 60) and source.observations.sum() == len(times)


def test_a_study_takes_a_log_and_draws_the_profile(osar, tmp_path):
    (tmp_path / "desk.py").write_text("from tests.test_arrivals import desk\nproblem = desk()\n")
    study = Study.start(file := tmp_path / "desk.study", f"{tmp_path}/desk.py:problem")
    assert study.ask().observations == {"calls": 10}
    telling = (
        "study",
        "tell",
        file,
        saved(tmp_path, times := stamps(PEAKED, 10)),
        "--source",
        "calls",
    )
    assert "per='1h'" in osar(*telling, "--times")[2]
    assert "Saved 10 obs" in osar(*telling, "--per", "1h")[1]
    assert "told before" in osar(*telling, "--per", "1h")[2]
    study.ask()
    study.write_runs(tmp_path / "runs.csv")
    assert "calls rate in period 23" in rows_of(tmp_path / "runs.csv")[0]
    study.run(jobs=1)
    report = study.report(html=tmp_path / "page.html")
    hourly = pd.Series(times.hour).value_counts().sort_index() / 10
    assert [x.estimate for x in report.inputs[:24]] == pytest.approx(hourly.tolist(), abs=0.2)
    assert "<polygon" in (tmp_path / "page.html").read_text(encoding="utf-8")
    study.export(tmp_path / "all")
    assert len(rows_of(tmp_path / "all" / "observations.csv")) == 10
