"""What a report says of a grid, and the question with an assurance."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from osar_env import InputError, Problem, Source, Study, grid
from osar_env.families import Normal


def finish(path, problem, **options):
    study = Study.start(path / "s.json", problem, rounds=4, **options)
    while study.ask():
        study.run(jobs=1)
    return study.report(html=path / "page.html"), (path / "page.html").read_text()


@pytest.mark.parametrize(
    ("best", "edge"), [(850, None), (1500, "1,200 is the highest Q"), (0, "500 is the lowest Q")]
)
def test_the_report_says_how_fine_a_grid_is_and_warns_of_its_edge(tmp_path, best, edge):
    def simulate(x, inputs):
        return ((x["Q"] - best) / 100) ** 2 + x["staff"] + 0.01 * inputs.rng.random()

    solutions = [x for x in grid(Q=(500, 1200), staff=[2, 3, 4]) if x["staff"] < 4]
    report, page = finish(tmp_path, Problem(solutions, [], simulate, budget=300))
    for text in (str(report), page):
        assert "Q has 21 values from 500 to 1,200, in steps of 35" in text
    assert [edge in warning for warning in report.warnings] == [True] * bool(edge)


@pytest.mark.parametrize(
    ("values", "cause"),
    [((500, 1200, 50), "takes no step"), ({"low": 1, "high": 2}, "a list or a pair")],
)
def test_a_range_in_another_form_is_not_taken_for_a_list(values, cause):
    with pytest.raises(InputError, match=cause):
        grid(Q=values)


def test_three_rising_values_or_a_set_are_a_list():
    assert grid(n=(2, 3, 4)) == grid(n=[2, 3, 4])
    assert grid(kind=set("dbca")) == grid(kind=list("abcd"))


def stocking(assurance, solutions=range(1, 7), size=25):
    """Given the data, demand is N(0, 0.2²), so stock x suffices with the chance Φ(x / 2)."""

    def simulate(x, theta, rng):
        return {"cost": x, "short": theta[0] - x / 10 + 0.1 * rng.standard_normal()}

    data = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(size) + 0.5) / size))
    source = Source("demand", Normal(variance=1), observations=data, closed=True)
    question = {"objective": "cost", "constraints": ["short <= 0"], "assurance": assurance}
    return Problem(solutions, [source], simulate, budget=600, **question)


@pytest.mark.parametrize(("assurance", "stock"), [(0.6, 1), (0.9, 3), (0.96, 4)])
def test_the_answer_is_the_best_of_those_that_are_sure_enough(tmp_path, assurance, stock):
    report, page = finish(tmp_path, stocking(assurance))
    assert report.recommendation == stock
    assert report.chance_feasible == pytest.approx(stats.norm.cdf(stock / 2), abs=0.03)
    assert f"at least {assurance:.0%} sure to meet the targets" in page.partition("</header>")[0]
    assert (f"Solution {stock - 1} does better" in str(report)) == (stock > 1)


def test_an_agent_that_knows_no_chances_still_gets_the_assured_answer(tmp_path):
    assert finish(tmp_path, stocking(0.9), agent="halving")[0].recommendation == 3


@pytest.mark.parametrize("closes_later", [False, True])
def test_it_stops_once_no_cheaper_solution_can_become_sure_enough(tmp_path, closes_later):
    """Stock 1 is likeliest to be the best feasible one, but its chance will stay at 69%."""
    problem = stocking(0.9)
    problem = replace(problem, sources=[replace(problem.sources[0], closed=not closes_later)])
    study = Study.start(tmp_path / "s.json", problem, stop_confidence=0.9)
    if closes_later:
        study.close_source("demand")
    while study.ask():
        study.run(jobs=1)
    report = study.report()
    assert report.recommendation == 3 and report.confidence >= 0.9 and report.spent < 600
    assert "confidence is enough" in str(report)


def test_few_runs_go_to_a_solution_that_can_never_be_sure_enough(tmp_path):
    report, _ = finish(tmp_path, stocking(0.9))
    runs = {solution.index + 1: solution.runs for solution in report.designs}
    assert runs[1] < runs[3] / 4


def test_it_says_so_if_none_is_sure_enough_and_does_not_stop(tmp_path):
    report, _ = finish(tmp_path, stocking(0.99, [-9, 3]), stop_confidence=0.8)
    assert str(report).startswith("No solution is 99% sure to meet the targets. The surest is 3")
    assert report.spent == 600 and "confidence is enough" not in str(report)


def test_an_assurance_needs_a_fraction_and_constraints():
    with pytest.raises(InputError, match=r"0\.95 is 95%"):
        stocking(95)
    with pytest.raises(InputError, match="there are none"):
        Problem([1, 2], [], budget=9, assurance=0.9)
