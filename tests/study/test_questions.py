"""Named outputs, targets, a baseline, closed sources and stopping early."""

import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from osar_env import InputError, Problem, Source, Study
from osar_env.families import Exponential, Normal
from tests.study.support import rows_of, serve, underway, write_rows
from tests.support import ROOT, following

DEMAND = np.random.default_rng(0).normal(0, 1, 100)
DEMAND += 4.5 - DEMAND.mean()


def simulate(staff, inputs):
    spare = staff - inputs["demand"].draw(20).mean()
    return {"cost": 100 * staff, "spare": spare, "idle": 2 * spare}


def staffing(**changes):
    fields = {"objective": "cost", "constraints": ["spare >= 0"], "baseline": 8, "budget": 1000}
    sources = [Source("demand", Normal(variance=1), observations=DEMAND, closed=True)]
    return Problem(range(1, 11), sources, **({"simulate": simulate} | fields | changes))


def test_the_report_answers_the_question(tmp_path):
    report = underway(tmp_path / "s.json", staffing(units={"cost": "$"})).report()
    cost, spare, idle = report.outputs
    assert (report.recommendation, cost.estimate, cost.difference.estimate) == (5, 500, -300)
    assert spare.interval == pytest.approx((0.5 - 0.196, 0.5 + 0.196), abs=0.06)
    assert idle.difference.estimate == pytest.approx(-6, abs=0.02)
    assert min(report.confidence, report.targets[0].chance, report.chance_better) > 0.95
    assert "-$300" in repr(report)


def test_probably_none_is_feasible_is_an_answer(tmp_path):
    report = underway(tmp_path / "s.json", staffing(constraints=["spare >= 7"])).report()
    assert report.chance_none_feasible > 0.95 and report.recommendation == 10
    assert "Probably no solution meets the targets" in repr(report)


def test_a_changed_question_keeps_every_run(tmp_path):
    runs = underway(tmp_path / "s.json", staffing(), rounds=3).report().simulations
    changed = staffing(objective="spare", constraints=["idle >= 2"])
    study = Study(tmp_path / "s.json", changed, accept_changes=True)
    assert study.report().simulations == runs
    serve(study, np.random.default_rng(0), 4)
    assert study.report().recommendation == 6


def test_it_stops_at_the_confidence_and_goes_on_if_told_to(tmp_path):
    study = underway(tmp_path / "s.json", staffing(budget=100_000), 30, stop_confidence=0.9)
    report = study.report()
    assert not study.ask() and report.confidence >= 0.9 and report.spent < 2000
    assert study.ask(more=True)


def test_doubt_in_closed_data_gets_advice_that_can_be_followed(tmp_path):
    report = underway(tmp_path / "s.json", staffing(constraints=["spare >= 0.45"])).report()
    assert report.doubt["demand"] > 0.8 and "More real observations" not in repr(report)
    assert "To be 95% sure of meeting the targets, choose 6" in repr(report)
    assert report.more_data.observations == {"demand": 100}
    assert report.more_data.confidence > report.confidence


def test_a_study_needs_no_source(tmp_path):
    problem = Problem([1, 2, 3], [], lambda s, inputs: inputs.rng.normal(abs(s - 2)), budget=200)
    study = underway(tmp_path / "s.json", problem)
    report = study.report(html=tmp_path / "page.html")
    assert (report.recommendation, report.limited_by, report.doubt) == (2, "simulation", {})


def test_a_guessed_input_leaves_the_doubt_of_its_range(tmp_path):
    guess = Source("demand", Normal(variance=1), bounds=(4.25, 5.25), closed=True)
    report = underway(tmp_path / "s.json", replace(staffing(), sources=[guess])).report()
    assert report.recommendation == 5 and report.confidence == pytest.approx(0.75, abs=0.08)


def test_an_outside_simulator_fills_a_column_for_each_output_and_text_stays_text(tmp_path):
    name, path = "=<b>cost</b>", tmp_path / "runs.csv"
    words = {"title": "<script>", "units": {name: "<i>"}}
    study = Study.start(tmp_path / "s.json", staffing(simulate=None, objective=name, **words))
    for _ in range(3):
        study.ask()
        study.write_runs(path)
        rows = rows_of(path)
        for row in rows:
            assert (row[f"'{name}"], row["spare"]) == ("", "")
            staff = int(row["solution"])
            row |= {f"'{name}": 100 * staff, "spare": staff - float(row["demand mean"])}
        write_rows(path, rows)
        assert study.read_outputs(path) == len(rows)
    report = study.report(html=tmp_path / "page.html")
    assert report.recommendation == 5
    for page in ((tmp_path / "page.html").read_text(), report._repr_html_(), study._repr_html_()):
        assert "&lt;script&gt;" in page and not any(t in page for t in ("<script", "<b>c", "<i>"))
    first = rows_of(study.export(tmp_path / "export")[1])[0]
    assert float(first[f"'{name}"]) == 100 * int(first["solution"])


@pytest.mark.parametrize("output", [{"a": 1, "b": 2}, (1, 2), pd.Series({"a": 1, "b": 2})])
def test_several_outputs_with_no_objective_are_one_error_and_no_failed_runs(tmp_path, output):
    problem = staffing(simulate=lambda s, inputs: output, objective=None, constraints=())
    study = Study.start(tmp_path / "s.json", problem)
    study.ask()
    with pytest.raises(InputError, match="objective="):
        study.run(jobs=1)
    assert not study.pending().failures


def test_a_dataframe_gives_its_rows_and_a_report_is_a_screenful(tmp_path):
    table = pd.DataFrame({"a": np.arange(60) // 6, "b": np.arange(60) % 6})

    def simulate(row, inputs):
        return 13_050 + (row["a"] - 4) ** 2 + (row["b"] - 2) ** 2 + inputs["wait"].draw()

    problem = Problem(table, [Source("wait", Exponential())], simulate, budget=800)
    report = underway(tmp_path / "s.json", problem).report()
    assert report.recommendation == {"a": 4, "b": 2}
    assert len(repr(report).splitlines()) < 25 and "<table" in problem._repr_html_()
    assert 13_050 < report.designs[0].interval[0] < 13_051.5 < report.designs[0].interval[1]


def test_a_generous_budget_gets_runs_early_and_data_in_growing_batches(tmp_path):
    study, rng = (
        Study.start(tmp_path / "s.json", following(budget=100_000)),
        np.random.default_rng(0),
    )
    batches = []
    for _ in range(4):
        batches.append(study.ask())
        serve(study, rng)
    assert all(batch.runs for batch in batches[1:])
    assert sum(sum(batch.observations.values()) for batch in batches) < 3000


def test_it_plans_anew_when_only_some_observations_come(tmp_path):
    study = underway(tmp_path / "s.json", following(budget=3000), rounds=2)
    for source in study.ask().observations:
        study.tell_observations(source, [1.234])
    study.run(jobs=1)
    assert study.ask().runs


@pytest.mark.slow
def test_the_emergency_department_agrees_with_brute_force(tmp_path):
    example = runpy.run_path(ROOT / "examples/study/emergency.py")
    problem = example["problem"]
    report = underway(tmp_path / "s.json", problem, 20, stop_confidence=0.9).report()
    days, rng = example["days"], np.random.default_rng(0)

    def service_level(staff, n_days):
        """On days that are resampled from the records, with no model of the inputs."""
        levels = []
        for counts in days[np.arange(n_days) % len(days)].astype(int):
            arrivals = np.sort(60 * (np.arange(24).repeat(counts) + rng.random(counts.sum())))
            triage, care = (rng.choice(example[n], len(arrivals)) for n in ("triage", "treatment"))
            ready = example["triaged"](arrivals, triage, staff["nurses"])
            levels.append(np.mean(example["seen"](ready, care, staff) - arrivals <= 30))
        return np.mean(levels)

    by_cost = sorted(problem.solutions, key=lambda s: sum(example["WAGES"][p] * s[p] for p in s))
    hopeful = (staff for staff in by_cost if service_level(staff, 28) > 0.75)
    assert report.recommendation == next(s for s in hopeful if service_level(s, 560) >= 0.85)
