"""No confidence on an assumption that the data reject, and a page that can be signed."""

import re

import numpy as np
import pytest
from scipy import signal

from osar_env import InputError, Problem, Source, Study
from osar_env.core.doubts import doubts_about
from osar_env.data import read_observations
from osar_env.families import Exponential, Gamma, Lognormal, Normal, Poisson
from osar_env.families.sample import Sample

RNG = np.random.default_rng(0)
PLAIN = RNG.gamma(4, 2, 200)
LINKED = 20 + signal.lfilter([0.7], [1, -0.7], RNG.normal(size=200))
REJECTED = {
    "misfit": (Exponential(), PLAIN, "x:family"),
    "drift": (None, PLAIN * np.linspace(1, 2.5, 200), "x:drift"),
    "link with a family": (Normal(), LINKED, "x:order"),
    "week": (None, PLAIN + 12 * (np.arange(200) % 7 == 0), "x:order"),
}

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")


def distance(guess, inputs):
    return abs(guess - inputs["x"].draw(30).mean())


def problem_of(family, values, budget=400, **options):
    source = Source("x", family, observations=values, closed=True)
    return Problem([10, 200, 400], [source], distance, budget=budget, **options)


def finished(study):
    while study.ask():
        study.run(jobs=1)
    return study.report()


def text_of(study, folder):
    study.report(html=folder / "page.html")
    page = (folder / "page.html").read_text()
    return re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL)


@pytest.mark.parametrize(("family", "values", "name"), REJECTED.values(), ids=REJECTED)
def test_it_does_not_stop_and_states_no_confidence(tmp_path, family, values, name):
    problem = problem_of(family, values, budget=150)
    study = Study.start(tmp_path / "s.json", problem, rounds=4, stop_confidence=0.9)
    report = finished(study)
    assert (report.confidence, list(report.objections), report.spent) == (None, [name], 150)
    assert {one.confidence for one in report.rounds} == {None}
    assert f"osar study assume FILE {name!r}" in report.warnings[0]
    for text in (text_of(study, tmp_path), repr(report)):
        assert "chance" not in text.replace("by chance", "") and "Recommendation:" not in text


def test_an_accepted_assumption_lets_it_stop_and_stands_on_the_page(tmp_path):
    study = Study.start(tmp_path / "s.json", problem_of(Exponential(), PLAIN), stop_confidence=0.9)
    with pytest.raises(InputError, match="x:family"):
        study.assume("x:drift")
    study.assume("x:family")
    report = finished(study)
    assert report.confidence > 0.9 and report.spent < 200 and not report.warnings
    assert "accepted the assumption x:family" in text_of(study, tmp_path)
    study.undo(1)
    assert study.report().confidence is None


def test_after_a_change_of_family_the_paid_runs_stay_as_earlier_ones(tmp_path):
    old = finished(Study.start(tmp_path / "s.json", problem_of(Exponential(), PLAIN, 100)))
    study = Study(tmp_path / "s.json", problem_of(None, PLAIN, 200), accept_changes=True)
    report = study.report()
    assert f"Kept {old.simulations} run(s) as earlier runs" in study.amendments[0]
    assert (report.earlier_runs, report.spent, report.confidence) == (100, 100, None)
    report = finished(study)
    assert (report.earlier_runs, report.simulations, report.spent) == (100, 100, 200)
    assert report.recommendation == 10 and report.confidence > 0.9


def test_a_simulator_that_ignores_its_seed_gets_no_confidence(tmp_path):
    def simulate(solution, inputs):
        return solution + np.random.default_rng(1).normal()

    report = finished(Study.start(tmp_path / "s.json", Problem([1, 2, 3], [], simulate, budget=60)))
    assert (report.confidence, list(report.objections)) == (None, ["simulator:seeds"])


TRUE_ASSUMPTIONS = {
    "gamma": (Gamma(), lambda n, rng: rng.gamma(2, 3, n)),
    "lognormal": (Lognormal(), lambda n, rng: rng.lognormal(1, 1, n)),
    "counts": (Poisson(), lambda n, rng: rng.poisson(3, n)),
    "no family": (None, lambda n, rng: rng.pareto(2.5, n)),
    "linked": (None, lambda n, rng: np.exp(signal.lfilter([0.7], [1, -0.7], rng.normal(size=n)))),
}


@pytest.mark.slow
@pytest.mark.parametrize(("family", "draw"), TRUE_ASSUMPTIONS.values(), ids=TRUE_ASSUMPTIONS)
def test_true_assumptions_are_seldom_rejected_after_any_of_twenty_batches(family, draw):
    model, rng, held_up = Source("x", family).model, np.random.default_rng(0), []
    for _ in range(100):
        batches = list(map(Sample.of, np.split(1.0 * draw(500, rng), 20)))
        held_up.append(any(doubts_about(model, batches[:n], strictly=True) for n in range(1, 21)))
    assert np.mean(held_up) < 0.02 + 2 * (0.02 / 100) ** 0.5


def test_the_page_names_the_file_and_speaks_in_the_users_units(tmp_path):
    values = np.random.default_rng(1).lognormal(2, 0.5, 28).round(2)
    lines = [f"2024-02-{day:02},{x}" for day, x in enumerate(values, 1)]
    lines[4] = "2024-02-05,"
    (tmp_path / "jobs.csv").write_text("\n".join(["day,minutes", *lines]))
    read = read_observations(tmp_path / "jobs.csv", "minutes")
    study = Study.start(tmp_path / "s.json", problem_of(Lognormal(), read, budget=60))
    report, text = finished(study), text_of(study, tmp_path)
    for fact in ("jobs.csv", "27 observations", "2024-02-01 to 2024-02-28", "row 6", "independent"):
        assert fact in text
    assert "log mean" not in text and "()" not in text and str(tmp_path) not in text
    log_mean, log_variance = (x.estimate for x in report.inputs)
    mean, deviation = (x.estimate for x in report.plain_inputs)
    assert mean == pytest.approx(np.exp(log_mean + log_variance / 2))
    assert deviation == pytest.approx(mean * np.expm1(log_variance) ** 0.5)


@pytest.mark.parametrize(("measured", "agrees"), [(192, True), ([150, 153, 148, 151], False)])
def test_todays_measured_output_stands_beside_the_simulated_one(tmp_path, measured, agrees):
    problem = problem_of(None, PLAIN, budget=100, baseline=200, measured=measured)
    study = Study.start(tmp_path / "s.json", problem)
    report, text = finished(study), text_of(study, tmp_path)
    (found,) = report.measurements
    assert found.simulated == pytest.approx(200 - PLAIN.mean(), abs=4 * PLAIN.std() / 200**0.5)
    assert (found.measured, found.agrees) == (np.mean(measured), agrees)
    assert ("they agree" in text, "disagree" in text) == (agrees, not agrees)
    assert len(report.warnings) == (not agrees)


def test_a_measured_output_needs_a_baseline():
    with pytest.raises(InputError, match="baseline"):
        problem_of(None, PLAIN, measured=3)
