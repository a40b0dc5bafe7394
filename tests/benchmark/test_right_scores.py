"""Costs are averaged in one unit, and an agent that misbehaves fails."""

import sys

import gymnasium as gym
import numpy as np
import pytest

from osar_agents.halving import Halving
from osar_env import InputError, evaluate
from osar_env.benchmark.evaluation.result_file import ResultFile
from osar_env.env.seeds import problem_stream
from osar_env.problems import named_problem
from tests.support import following


@pytest.mark.parametrize(("name", "agent"), [("procedural", "halving"), ("random", "uniform")])
def test_a_built_in_familys_costs_are_in_each_problems_own_unit(tmp_path, name, agent):
    (result,) = evaluate(name, agent, runs=40, jobs=1, out=tmp_path / "r.csv", checkpoints=1)
    assert 0 < result["averaged_cost"] < 1.5 and "each problem" in result["cost_unit"]
    for (row,) in ResultFile(tmp_path / "r.csv").runs():
        problem = named_problem(name)(problem_stream(row.seed))
        cost = problem.true_costs[row.recommendation] / problem.cost_unit
        assert row.opportunity_cost == pytest.approx(cost)


def test_a_users_costs_are_said_to_be_in_the_outputs_unit(osar):
    command = "evaluate --problem newsvendor --agent halving --runs 2 --jobs 1"
    assert "Costs are in the outputs' unit on newsvendor." in osar(*command.split())[1]


@pytest.mark.parametrize("reward", ["opportunity-cost", "preference"])
def test_solutions_that_tie_give_finite_returns_and_are_all_right(reward):
    options = {"most_sources": 1, "budget": 30, "reward": reward}
    envs = gym.make_vec("OSAR/ProceduralSmall-v0", 2000, **options)
    envs.reset(seed=0)
    truth = envs.unwrapped.hindsight()
    is_present = np.arange(8) < (truth.rows >= 0).sum(axis=1, keepdims=True)
    assert (truth.preference.sum(axis=1) > 1).any()
    assert ((truth.preference == 1) == (is_present & (truth.costs == 0))).all()
    returns = sum(envs.step(np.zeros(envs.action_space.shape))[1] for _ in range(9))
    assert returns.min() > -1e4 and returns.max() <= 1 + 1e-9


class Quitter(Halving):
    def act(self, observation):
        sys.exit(0)


@pytest.mark.parametrize("stated", [97, -0.5, np.nan])
def test_a_confidence_that_is_no_probability_fails_the_episode(stated):
    class Boaster(Halving):
        def confidence(self, observation):
            return stated

    (result,) = evaluate(following(), Boaster, runs=2, jobs=1)
    assert result["failed_runs"] == 2 and "from 0 to 1" in result["failures"][0]["error"]


def test_an_exit_in_a_users_code_is_a_failure(osar, tmp_path):
    (result,) = evaluate(following(), Quitter, runs=2, jobs=1)
    assert result["failed_runs"] == 2 and "SystemExit" in result["failures"][0]["error"]
    (result,) = evaluate(following(simulate=lambda *_: sys.exit()), "halving", runs=1, jobs=1)
    assert "The simulator raised SystemExit" in result["failures"][0]["error"]
    (path := tmp_path / "agent.py").write_text("import sys\nsys.exit(0)\n")
    status, _, errors = osar("evaluate", "--problem", "newsvendor", "--agent", f"{path}:agent")
    assert status == 2 and "SystemExit" in errors


def test_a_fixed_design_gives_a_problem_with_no_first_runs_the_least_start():
    (result,) = evaluate(
        "procedural/queue", "uniform", design="halton", budget=3000, runs=2, jobs=1
    )
    assert result["runs"] == 2
    with pytest.raises(InputError, match="initial_simulations must"):
        evaluate("procedural/queue", "uniform", design="halton", initial_simulations=0)
