"""Each agent plays on its own design, with the same budget, data and scoring."""

import json

import numpy as np
import pandas as pd
import pytest

from osar_env import AllocationEnv, UnsuitableAgentError, evaluate
from osar_env.benchmark.evaluation.designs import START_SHARE, on_own_design
from osar_env.env.design import Wishes
from osar_env.problems import named_problem
from osar_env.problems.procedural import Procedural


@pytest.mark.parametrize(
    ("problem", "agent", "budget"),
    [("synthetic/baseline", "osar", 4000), ("food-chain", "osar++", 6000)],
)
def test_the_papers_agents_and_ours_meet_with_no_flag(osar, tmp_path, problem, agent, budget):
    agents = [f"--agent={name}" for name in (agent, "learned", "halving")]
    options = "--runs", 2, "--jobs", 1, "--out", tmp_path / "r.csv", "--json"
    status, output, _ = osar("evaluate", "--problem", problem, *agents, *options)
    results = json.loads(output)
    assert status == 0
    assert [result["design"] for result in results] == ["fixed", "posterior", "posterior"]
    assert [result["mean_spent"] for result in results] == pytest.approx([budget] * 3, abs=1)
    rows = pd.read_csv(tmp_path / "r.csv", skiprows=1)
    assert set(rows[rows.agent == agent].design) == {"fixed"}


def test_on_drawn_problems_an_agent_may_decline_some(osar):
    command = "evaluate", "--problem", "procedural", "--agent", "osar++", "--runs", 20, "--jobs", 1
    status, output, _ = osar(*command)
    (result,) = json.loads(osar(*command, "--json")[1])
    assert status == 0 and f"declined {result['declined_runs']} problem(s)" in output
    assert (result["runs"] + result["declined_runs"], result["failed_runs"]) == (20, 0)
    assert 0 < result["declined_runs"] < 10
    with pytest.raises(UnsuitableAgentError, match="finite support"):
        evaluate("procedural", "osar", runs=1)


def test_a_start_fits_its_budget_and_changes_nothing_else():
    for seed in range(40):
        drawn = Procedural("train")(np.random.default_rng(seed))
        moved, least = (
            on_own_design(drawn, Wishes(needs_fixed_design=True)),
            6 * len(drawn.solutions),
        )
        assert moved.follows_posterior == (drawn.budget < least)
        assert (moved.budget, moved.sources, moved.true_best) == (
            drawn.budget,
            drawn.sources,
            drawn.true_best,
        )
        assert AllocationEnv(moved).reset(seed=0)[1]["spent"] <= max(
            least, START_SHARE * drawn.budget
        )


@pytest.mark.parametrize("name", ["synthetic/baseline", "food-chain"])
def test_the_papers_problems_have_independent_runs_on_the_posterior_design(name):
    moved = on_own_design(named_problem(name), Wishes(needs_posterior_design=True))
    description = AllocationEnv(moved).description
    assert description.follows_posterior and not description.common_random_numbers
