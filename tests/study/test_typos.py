"""A lone value is held out until it is confirmed or corrected. A hump or a tail is not."""

import numpy as np
import pytest

from osar_env import DataWarning, InputError, Problem, Source, Study
from osar_env.families import Arrivals, Gamma, Records
from osar_env.families.outliers import lone_values
from tests.study.support import rows_of

CLEAN = np.random.default_rng(0).gamma(4, 9, 50).round()
MISTYPED = np.where(np.arange(50) == 7, 101 * CLEAN, CLEAN)

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")


def distance(guess, inputs):
    return abs(guess - inputs["x"].draw(100).mean())


def started(path, observations, family=None, simulate=distance, closed=True):
    source = Source("x", family, cost=2, observations=observations, closed=closed)
    return Study.start(path, Problem([20, 36, 100], [source], simulate, budget=300))


def answer(study):
    study.ask()
    study.run(jobs=1)
    return study.report()


@pytest.mark.parametrize("family", [None, Gamma()])
def test_one_in_hand_gives_the_answer_of_the_other_values(tmp_path, family):
    with pytest.warns(DataWarning, match="observation 8 of 'x' really"):
        study = started(tmp_path / "a.json", MISTYPED, family)
    report, without = (
        answer(study),
        answer(started(tmp_path / "b.json", np.delete(CLEAN, 7), family)),
    )
    assert (report.designs, report.observations) == (without.designs, {"x": 49})
    assert f"really {MISTYPED[7]:g}" in report.warnings[0]
    statuses = [row["status"] for row in rows_of(study.export(tmp_path / "export")[0])]
    assert statuses == ["in hand"] * 7 + ["held out"] + ["in hand"] * 42


@pytest.mark.parametrize("values", [CLEAN, MISTYPED], ids=["corrected", "confirmed"])
def test_a_corrected_or_confirmed_value_counts_until_that_is_undone(tmp_path, values):
    study = started(tmp_path / "a.json", MISTYPED)
    study.correct_observation("x", 8, values[7])
    report = answer(study)
    assert report.plain_inputs[0].estimate == pytest.approx(values.mean())
    assert not any("held out" in warning for warning in report.warnings)
    study.undo(1)
    assert study.report().observations == {"x": 49}


def test_a_told_one_is_paid_for_and_one_command_corrects_it(tmp_path, osar):
    (model := tmp_path / "model.py").write_text(
        "from osar_env import Problem, Source\n"
        f"sources = [Source('x', cost=2, observations={CLEAN[20:].tolist()})]\n"
        "problem = Problem([20, 36], sources, lambda s, i: abs(s - i['x'].draw()), budget=300)"
    )
    study = Study.start(tmp_path / "a.json", f"{model}:problem")
    with pytest.warns(DataWarning, match="--source 'x' 38 VALUE"):
        study.tell_observations("x", MISTYPED[:20])
    study.close_source("x")
    before = answer(study)
    status, output, _ = osar("study", "correct", study.path, "--source", "x", 38, CLEAN[7])
    after = study.report()
    assert status == 0 and output.startswith("Corrected observation 38 of x")
    assert (before.observations, after.observations) == ({"x": 49}, {"x": 50})
    assert before.spent == after.spent == 40 + after.simulations
    assert after.plain_inputs[0].estimate == pytest.approx(CLEAN.mean())
    for number, value, message in [(51, 3, "it has 50"), (0, 3, "number"), (2, "ten", "mix")]:
        with pytest.raises(InputError, match=message):
            study.correct_observation("x", number, value)


def test_a_correction_lapses_once_the_data_in_hand_are_mended(tmp_path):
    study = started(tmp_path / "a.json", MISTYPED)
    study.correct_observation("x", 8, 1.0)
    source = Source("x", cost=2, observations=CLEAN, closed=True)
    mended = Problem([20, 36, 100], [source], distance, budget=300)
    report = answer(Study(study.path, mended, accept_changes=True))
    assert report.plain_inputs[0].estimate == pytest.approx(CLEAN.mean())


@pytest.mark.parametrize(
    ("family", "table", "whole"),
    [
        (Records(["a", "b"]), np.c_[CLEAN[::-1], MISTYPED], {"b": CLEAN[7]}),
        (Arrivals(2, 60), np.c_[CLEAN[::-1], MISTYPED], [CLEAN[-8], CLEAN[7]]),
    ],
    ids=["rows", "cycles"],
)
def test_a_part_of_an_observation_is_held_out_and_corrected(tmp_path, family, table, whole):
    for name, value in (("one", CLEAN[7]), ("whole", whole)):
        study = started(tmp_path / name, table, family, lambda s, inputs: s + inputs.rng.random())
        assert answer(study).observations == {"x": 49}
        study.correct_observation("x", 8, value)
        row = rows_of(study.export(tmp_path / f"{name}-export")[0])[7]
        assert f"{CLEAN[7]:g}" in row["value"] and f"{MISTYPED[7]:g}" not in row["value"]
        assert study.report().observations == {"x": 50}


@pytest.mark.parametrize(
    "draw",
    [
        lambda n, rng: np.where(rng.random(n) < 0.1, 8, 1) * rng.gamma(4, 0.75, n),
        lambda n, rng: np.where(np.arange(n) % 10, 1, 100) * rng.gamma(9, 1, n),
        lambda n, rng: rng.lognormal(0, 1.5, n),
        lambda n, rng: rng.pareto(1.5, n),
    ],
    ids=["second hump", "far hump", "lognormal", "Pareto"],
)
@pytest.mark.parametrize("size", [30, 300])
def test_a_second_hump_or_a_heavy_tail_is_seldom_questioned(draw, size):
    rng = np.random.default_rng(0)
    questioned = np.mean([bool(lone_values(draw(size, rng))) for _ in range(500)])
    assert questioned < 0.05 + 3 * (0.05 / 500) ** 0.5


@pytest.mark.parametrize("size", [50, 400])
def test_a_value_that_was_typed_twice_over_is_caught_in_skewed_data(size):
    samples = np.random.default_rng(0).lognormal(3.3, 0.65, (300, size)).round()
    samples[:, 0] *= 101
    caught = np.mean([lone_values(values) == [0] for values in samples])
    assert caught > 0.85 - 3 * (0.85 * 0.15 / 300) ** 0.5


def test_a_told_output_is_held_out_and_still_paid_for(tmp_path):
    study = Study.start(tmp_path / "a.json", Problem([1, 3], [], budget=400))
    runs, rng = study.ask().runs, np.random.default_rng(0)
    outputs = {run.number: run.solution + rng.normal(0, 0.3) for run in runs}
    slip = next(run.number for run in runs if run.solution == 1)
    with pytest.warns(DataWarning, match=f"run {slip} really 1000"):
        study.tell_outputs(outputs | {slip: 1000})
    report = study.report()
    assert (report.recommendation, report.simulations) == (1, len(runs) - 1)
    assert report.spent == len(runs) and "held out" in report.warnings[0]
    study.correct(slip, 1000)
    assert study.report().simulations == len(runs) and not study.report().warnings


def test_an_output_that_the_study_made_is_never_held_out(tmp_path):
    calls = iter(range(10**6))

    def simulate(solution, inputs):
        return solution + inputs.rng.random() + 1e4 * (next(calls) == 5)

    problem = Problem([1, 3], [], simulate, budget=400)
    study = Study.start(tmp_path / "a.json", problem)
    asked = len(study.ask().runs)
    study.run(jobs=1)
    report = study.report()
    assert report.simulations == asked and not report.warnings
    assert max(float(row["output"]) for row in rows_of(study.export(tmp_path / "e")[1])) > 1e4
