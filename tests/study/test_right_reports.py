"""Reports on outputs of awkward sizes, scales and rates."""

import itertools
import shutil

import numpy as np
import pytest
from scipy import stats

from osar_env import InputError, Problem, Source, Study, evaluate, grid
from osar_env.data import read_observations
from osar_env.families import Exponential, Poisson
from tests.study.support import rows_of, write_rows
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
_names = itertools.count()


@pytest.fixture
def finished(tmp_path):
    def finished(problem, **options):
        study = Study.start(tmp_path / f"{next(_names)}.json", problem, **options)
        while study.ask():
            study.run(jobs=1)
        return study.report()

    return finished


@pytest.mark.parametrize(("penalty", "sign"), [(1e20, 1), (1e100, -1)])
def test_a_huge_penalty_leaves_the_others_their_digits(finished, penalty, sign):
    def simulate(n, inputs):
        noise = (0.5 + n / 20) * inputs.rng.standard_normal(10)[n]
        return sign * (penalty if n < 2 else 1 + (n - 6) ** 2 / 2 + noise)

    for seed in range(3):
        report = finished(
            Problem(range(10), [], simulate, budget=300, maximize=sign < 0), seed=seed
        )
        low, high = report.designs[0].interval
        assert report.recommendation == 6 and low < sign < high and high - low < 1


SERVED = {1: 55, 2: 70, 3: 85, 4: 93}


def staffing(target, scale=1.0, **fields):
    def simulate(staff, inputs):
        return {"cost": 10 * staff, "served": scale * inputs.rng.normal(SERVED[staff], 2)}

    fields = {"objective": "cost", "constraints": [target], "budget": 120} | fields
    return Problem(list(SERVED), [], simulate, **fields)


@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize("units", [{"served": "%"}, None])
def test_a_target_in_per_cent_suits_outputs_in_per_cent_and_shares(finished, scale, units):
    report = finished(staffing("served >= 80%", scale, units=units))
    assert report.recommendation == 3
    assert "served at least 80%: 85." in str(report) or "served at least 80%: 84." in str(report)


def test_a_target_in_per_cent_in_an_evaluation():
    def mean(staff, theta):
        return {"cost": 10 * staff, "served": SERVED[staff]}

    problem = staffing("served >= 80%", mean=mean)
    assert problem.true_best == 2 and evaluate(problem, "descent", runs=2, jobs=1)[0]["pcs"] == 1
    (result,) = evaluate(staffing("served >= 80%", best=2), "descent", runs=1, jobs=1)
    assert "write 'served >= 80.0'" in result["failures"][0]["error"]


def test_small_percentages_that_could_be_shares_are_a_question(finished):
    with pytest.raises(InputError, match=r"two ways.*'served <= 0.8'.*'served <= 0.008'"):
        finished(staffing("served <= 0.8%", 0.01, units={"served": "%"}))


def test_it_is_no_surer_of_a_solution_than_of_its_meeting_the_target(finished):
    for seed in range(4):
        report = finished(staffing("served >= 92.8"), seed=seed, stop_confidence=0.95)
        assert report.confidence <= report.chance_feasible
        assert all(x.chance_good <= x.chance_feasible for x in report.designs)
        if max(report.chance_feasible, report.chance_none_feasible) < 0.95:
            assert "confidence is enough" not in str(report)


def test_that_none_meets_the_target_is_an_answer_that_stops_a_study(finished):
    report = finished(staffing("served >= 99", budget=1000), stop_confidence=0.9)
    assert report.chance_none_feasible > 0.9 > report.confidence and report.spent < 500


def clerks(late, customers):
    def simulate(n, inputs):
        return {"cost": 100 * n, "late": np.mean(inputs.rng.random(customers) < late[n])}

    return Problem(list(late), [], simulate, budget=400, objective="cost", constraints="late <= 2%")


@pytest.mark.parametrize("customers", [1, 5])
def test_it_is_no_less_sure_of_plainly_safer_solutions(finished, customers):
    report = finished(clerks({1: 0.6, 2: 0.3, 3: 0.08, 4: 0.003, 5: 0, 6: 0}, customers))
    chances = {x.label: x.chance_feasible for x in report.designs}
    assert report.recommendation == 4
    assert min(chances["5"], chances["6"]) >= chances["4"] - 0.005 > 0.9


def test_the_interval_of_a_share_stays_within_0_and_1(finished):
    for seed in range(4):
        report = finished(clerks({3: 0.3, 4: 0.014}, 1), seed=seed, stop_confidence=0.5)
        assert 0 <= report.outputs[1].interval[0] <= report.outputs[1].interval[1] <= 1


@pytest.mark.slow
def test_on_a_large_grid_the_answer_is_checked_by_runs_and_intervals_hold(finished):
    def cost_and_capacity(x):
        cost = 21 * x["a"] + 15 * x["b"] + 11 * x["c"] + (x["a"] - x["b"]) ** 2
        return cost, 2 * x["a"] + 1.5 * x["b"] + x["c"]

    def simulate(solution, inputs):
        cost, capacity = cost_and_capacity(solution)
        excess = max(inputs["demand"].draw() - capacity, 0)
        return {"cost": cost + 3 * excess, "short": excess > 0}

    solutions, misses = grid(a=range(10), b=range(10), c=range(10)), []
    for seed in range(4):
        held = np.random.default_rng(seed).poisson(20, 2000)
        sources = [Source("demand", Poisson(), observations=held, closed=True)]
        fields = {"budget": 3000, "objective": "cost", "constraints": ["short <= 10%"]}
        report = finished(Problem(solutions, sources, simulate, **fields), seed=seed)
        # With fewer runs it is only a fallback, and must truly meet the target.
        is_feasible = stats.poisson.sf(cost_and_capacity(report.recommendation)[1], 20) <= 0.1
        assert report.designs[0].runs >= 25 or is_feasible
        assert report.chance_feasible > 0.1  # Safe solutions abound, so a hopeless one is wrong.
        for design in report.designs[:10]:
            cost, capacity = cost_and_capacity(solutions[design.index])
            demands = np.arange(100)
            truth = cost + 3 * (demands - capacity).clip(0) @ stats.poisson.pmf(demands, 20)
            misses.append(not design.interval[0] <= truth <= design.interval[1])
    assert sum(misses) <= stats.binom.ppf(0.99, 40, 0.05)


def test_what_the_reader_passed_over_is_among_the_assumptions(tmp_path):
    (path := tmp_path / "<b>.csv").write_text("id,x\n1,4\n2,\n3,9\n4,2\n5,7\n6,5\nTotal,27\n")
    (later := tmp_path / "later.csv").write_text("x\n3\n1.5\n6\n10.5\n")
    source = Source("x", Exponential(), observations=read_observations(path, "x") / 60)
    problem = Problem([1, 2], [source], lambda n, inputs: n * inputs["x"].draw(), budget=100)
    study = Study.start(tmp_path / "study.json", problem)
    study.tell_observations("x", read_observations(later, assume="no-totals") / 60)
    study.tell_runs({"solution": [1, 2, 1, 2], "output": [0.1, 0.3, 0.2, 0.25]})
    assumptions = study.report(html=tmp_path / "page.html").assumptions
    assert "Reading <b>.csv: skipped 1 blank value(s), in row 3." in assumptions
    assert "Reading <b>.csv: skipped 1 summary value(s), in row 8." in assumptions
    assert "Reading later.csv: was told that rows that look like totals are data." in assumptions
    assert "Reading &lt;b&gt;.csv" in (tmp_path / "page.html").read_text()


def test_a_stored_study_whose_file_is_now_a_question_loses_nothing(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/study-4", tmp_path / "old")
    with pytest.raises(InputError, match=r"lost nothing.*as with assume='no-totals'"):
        Study(folder / "study.json")
    model = folder / "model.py"
    model.write_text(model.read_text().replace('"wait")', '"wait", assume="no-totals")', 1))
    study = Study(folder / "study.json", accept_changes=True)
    assert study.amendments == []
    report = study.report()
    assert (report.simulations, report.earlier_runs) == (55, 2)
    assert report.recommendation == {"offset": 0}  # It was 5.55e-17 when its runs were made.
    rows = [row | {"cost": 0.5, "late": 0} for row in rows_of(folder / "runs.csv")]
    write_rows(folder / "runs.csv", rows)
    assert study.read_outputs(folder / "runs.csv") == len(rows)
