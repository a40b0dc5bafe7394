"""Simulators that others wrote."""

import numpy as np
import pytest

from examples import ciw_network, treat_sim_centre
from osar_env import evaluate
from tests.support import ROOT, run_python


@pytest.mark.parametrize(
    ("name", "expected"),
    [("treat_sim_centre.py", "Recommended {'n_exam': "), ("ciw_network.py", "descent: PCS 1.00")],
)
def test_the_example_runs(name, expected):
    assert expected in run_python(ROOT / "examples" / name)


@pytest.mark.parametrize("problem", [ciw_network.problem, treat_sim_centre.problem])
def test_theta_and_the_generator_reach_the_model(problem):
    def outputs(theta, seeds):
        return [
            problem.simulate(problem.solutions[1], theta, np.random.default_rng(s)) for s in seeds
        ]

    usual, slower = problem.truth, problem.truth.copy()
    slower[1] *= 2
    assert outputs(usual, range(5)) == outputs(usual, range(5)) != outputs(usual, range(5, 10))
    assert sum(outputs(slower, range(5))) > sum(outputs(usual, range(5)))


def test_the_optuna_agent_plays_and_beats_guessing():
    agent = f"{ROOT / 'examples/optuna_agent.py'}:DataThenOptuna"
    (found,) = evaluate("procedural/kitchen", agent, runs=40, jobs=1)
    assert found["runs"] == 40 and found["averaged_preference_interval"][0] > 0.2
