"""suite-4's score against a plain computation, and the averaged cost against that at θ₀."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from osar_agents.halving import Halving
from osar_env import AllocationEnv, InputError, Problem, Source, evaluate
from osar_env.benchmark.controls import CONTROLS
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job
from osar_env.benchmark.scoring import cost_ratio, interquartile_mean
from osar_env.benchmark.suites import SUITES
from osar_env.families import Normal
from osar_env.problems.procedural import Procedural
from tests.support import assert_mean, toy

FEW = ["procedural/surface", "procedural/kitchen", "procedural/loss", "procedural/booking"]


@pytest.fixture
def board(monkeypatch, osar):
    monkeypatch.setitem(SUITES, 4, SUITES[4]._replace(problems=FEW))

    def board(*arguments):
        status, output, errors = osar("leaderboard", "--jobs", 1, *arguments)
        assert status == 0, errors
        return (
            {row["agent"]: row for row in json.loads(output)} if "--json" in arguments else output
        )

    return board


def test_the_suite_is_frozen():
    suite = SUITES[4]
    assert (suite.runs, list(suite.seeds.values())) == (500, list(range(4001, 4010)))
    assert [name.partition("/")[2] for name in suite.problems[-3:]] == [
        "loss",
        "replacement",
        "booking",
    ]


def test_the_scores_are_those_of_a_plain_computation_from_the_files(board, tmp_path):
    agents = [
        "--agent",
        "less=halving:data_share=0.2",
        "--agent",
        "halving",
        "--runs",
        6,
        "--out",
        tmp_path,
    ]
    rows = board(*agents, "--json")
    episodes = pd.read_csv(tmp_path / "suite-4.episodes.csv")
    means = episodes.pivot_table("cost", "simulator", "agent")
    ratios = means["less"] / means["halving"]
    for group, names in (("seen", ["surface", "kitchen"]), ("unseen", ["loss", "booking"])):
        assert rows["less"][group]["score"] == pytest.approx(stats.gmean(ratios[names]))
        own = episodes[(episodes.agent == "less") & (episodes.group == group)]
        assert rows["less"][group]["pcs"] == pytest.approx(own.preference.mean())
    matrix = episodes[episodes.agent == "less"].pivot_table("score", "training_seed", "simulator")
    assert matrix.loc[1].to_dict() == pytest.approx(ratios.to_dict())
    assert (tmp_path / "suite-4.png").stat().st_size > 10_000

    # The unit, from the problem that the run's seed gives, and from many draws of the prior.
    raw = pd.read_csv(tmp_path / "halving.csv", skiprows=1).query("problem == @FEW[1]")
    scored = episodes.query("agent == 'halving' and simulator == 'kitchen'")
    env, rng = AllocationEnv(Procedural("test", "kitchen")), np.random.default_rng(0)
    env.takes_any_shape = True
    for seed, averaged, cost, budget in zip(
        raw.seed, raw.averaged_cost, scored.cost, scored.budget, strict=True
    ):
        env.reset(seed=seed)
        problem, space = env.problem, env.problem.space
        thetas = rng.uniform(space.lower, space.upper, (500, space.dimension))
        losses = np.sort(env.description.sign * problem.tabulate("mean", thetas), axis=0)
        units = losses[int(np.ceil(len(losses) ** 0.5)) - 1] - losses[0]
        assert problem.budget == budget
        assert averaged == pytest.approx(cost)
        assert problem.cost_unit == pytest.approx(units.mean(), abs=4 * units.std() / 16**0.5)

    assert board(*agents, "--json") == rows
    assert "by thirds" in board(*agents) and "less" in board(*agents, "--format", "markdown")


FAILING = """
from osar_agents.halving import Halving

class Odd(Halving):
    def reset(self, description, seed=None):
        super().reset(description, seed)
        assert seed % 2
"""


def test_declining_or_failing_costs_a_guess_and_is_counted(board, osar, tmp_path):
    rows = board("--agent", "osar", "--runs", 40, "--json")
    assert rows["osar"]["seen"]["failed"] == 1 and rows["osar"]["seen"]["score_interval"][0] > 3
    (tmp_path / "odd.py").write_text(FAILING)
    command = ["leaderboard", "--suite", 4, "--runs", 2, "--jobs", 1]
    status, output, errors = osar(*command, "--agent", f"odd={tmp_path / 'odd.py'}:Odd")
    assert status == 1 and "50.0%" in output and "AssertionError" in errors


def test_the_papers_agents_play_what_they_can_pay_for_and_a_second_table_has_those(board, tmp_path):
    command = "--agent", "osar++", "--agent", "osar", "--runs", 12, "--out", tmp_path
    rows = board(*command, "--json")
    episodes = pd.read_csv(tmp_path / "suite-4.episodes.csv")
    own = episodes[episodes.agent == "osar++"]
    assert (own.failed == (own.budget < 6 * own.solutions)).all() and 0 < own.failed.mean() < 0.5
    common = episodes.merge(own.query("failed == 0")[["simulator", "episode"]])
    means = common.query("group == 'seen'").pivot_table("cost", "simulator", "agent")
    found = rows["osar++"]["common"]
    assert (found["problems"], found["of"]) == ((own.failed == 0).sum(), 48)
    assert found["seen"]["score"] == pytest.approx(stats.gmean(means["osar++"] / means["halving"]))
    assert rows["osar"]["common"] is None
    assert f"On the {found['problems']} problems of 48" in board(*command)


def test_a_control_with_more_budget_spends_it_on_the_same_problems(tmp_path):
    name = "halving with 2 times the budget"
    agents = [{"halving": "halving", name: CONTROLS[name]}]
    rows = SUITES[4]._replace(problems=FEW).play(agents, 3, None, print, jobs=1)
    spent = {row["agent"]: [result["mean_spent"] for result in row["results"]] for row in rows}
    assert spent[name] == pytest.approx(2 * np.array(spent["halving"]), abs=3)


def test_agents_with_one_label_are_training_seeds(board):
    seeds = [f"--agent=mine=halving:data_share={share}" for share in (0.3, 0.5, 0.5)]
    row = board(*seeds, "--runs", 4, "--json")["mine"]
    assert row["training_seeds"] == 3 and len(row["results"]) == 12
    assert row["seen"]["iqm_interval"][0] <= row["seen"]["iqm"] <= row["seen"]["iqm_interval"][1]
    assert "IQM" in board(*seeds, "--runs", 2)


def test_the_interquartile_mean_and_its_interval():
    assert interquartile_mean(np.array([[1.0, 2.0], [3.0, 100.0]]))["iqm"] == 2.5
    rng, tasks = np.random.default_rng(0), np.arange(6)
    truth = stats.trim_mean((tasks + rng.standard_normal((10**5, 6))).ravel(), 0.25)
    found = [interquartile_mean(tasks + rng.standard_normal((20, 6))) for _ in range(100)]
    covered = [x["iqm_interval"][0] < truth < x["iqm_interval"][1] for x in found]
    assert np.mean(covered) > 0.95 - 4 * (0.95 * 0.05 / 100) ** 0.5


class Watching(Halving):
    def act(self, observation):
        description = self.description
        assert description.in_rounds and description.step_budget == description.budget / 8
        return super().act(observation)


def test_rounds_are_as_a_studys_and_leave_the_control_alone(board):
    assert evaluate("procedural", Watching, runs=5, jobs=1, rounds=8)[0]["runs"] == 5
    free, held = (
        board("--agent", "halving", "--runs", 3, "--json", *x) for x in ([], ["--rounds", 8])
    )
    assert held["halving"]["seen"]["pcs"] == pytest.approx(free["halving"]["seen"]["pcs"])
    assert held["halving in 8 rounds"]["seen"]["score"] != 1
    with pytest.raises(InputError, match="rounds or a step_budget"):
        evaluate("procedural", "halving", rounds=8, step_budget=10)


def test_the_controls_play_and_the_limit_leads():
    names = ["halving at 0.3", "halving, with the belief's pick", "the limit"]
    agents = {"halving": "halving"} | {name: CONTROLS[name] for name in names}
    plain, _, same, limit = evaluate(Procedural("train", "kitchen"), agents, runs=40, jobs=1)
    assert same["mean_observations"] == plain["mean_observations"]
    assert limit["averaged_preference"] > plain["averaged_preference_interval"][1]
    assert limit["runs"] == 40


def test_the_averaged_cost_has_a_closed_form():
    """The pick is 0, which costs θ⁺, and the posterior of θ is N(0, 0.5²)."""

    class First(Halving):
        def recommend(self, observation):
            return 0

    def draw(rng):
        source = Source(
            "x",
            Normal(variance=1),
            truth=0,
            observations=[-1, 1, -2, 2],
            closed=True,
            bounds=(-9, 9),
        )
        return Problem([0, 1], [source], lambda *_: 0.0, mean=lambda x, t: -x * t[0], budget=4)

    (found,) = evaluate(draw, First, runs=20, jobs=1, posterior_draws=200)
    assert found["averaged_cost"] == pytest.approx(
        0.5 / np.sqrt(2 * np.pi), abs=4 * 0.3 / 4000**0.5
    )
    assert found["averaged_preference"] == pytest.approx(0.5, abs=4 * 0.5 / 4000**0.5)
    assert evaluate(draw, First, runs=1, posterior_draws=0)[0]["averaged_cost"] is None
    assert evaluate(toy(), "uniform", runs=1)[0]["averaged_cost"] is None


@pytest.mark.slow
def test_the_averaged_cost_and_preference_agree_with_those_at_the_truth():
    draw = Procedural("train", ["surface", "kitchen"], budget=(30, 100), observations=(20, 100))
    job = Job({"p": draw}, {"a": "halving"}, posterior_draws=16)
    rows = [rows[0] for rows in job_runs(job, 600, jobs=1)]
    assert_mean([row.averaged_preference - row.correct for row in rows], 0)
    assert_mean([row.averaged_cost - row.opportunity_cost for row in rows], 0)


@pytest.mark.slow
def test_dask_gives_the_same_scores(board):
    from distributed import LocalCluster

    def timeless(rows):
        return {label: row | {"results": None} for label, row in rows.items()}

    command = "--agent", "descent", "--runs", 6, "--json"
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert timeless(board(*command, "--scheduler", cluster.scheduler_address)) == timeless(
            board(*command)
        )


def test_the_scores_interval_covers_whatever_the_kinds_scales():
    rng, scales, covered = np.random.default_rng(0), np.array([[1e-3], [1.0], [1e3]]), []
    for _ in range(500):
        control = scales * rng.exponential(1, (3, 400)) * (rng.random((3, 400)) < 0.3)
        costs = 0.3 * control + scales * rng.exponential(0.09, (3, 400))
        low, high = cost_ratio(costs, control)["score_interval"]
        covered.append(low <= 0.6 <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / 500) ** 0.5)
