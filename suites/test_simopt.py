import numpy as np
import pytest

from examples.simopt_inventory import problem
from tests.support import ROOT, run_python


def test_the_example_runs():
    assert "Recommended {'s': " in run_python(ROOT / "examples/simopt_inventory.py")


def test_theta_and_the_generator_reach_the_model():
    def cost(demand, seed):
        theta = np.array([demand, 6.0])
        return problem.simulate(problem.solutions[0], theta, np.random.default_rng(seed))

    assert cost(100, 0) == cost(100, 0) != cost(100, 1)
    assert cost(160, 0) > cost(60, 0)


def test_a_misspelt_factor_is_refused():
    with pytest.raises(ValueError, match="no factor"):
        problem.simulate({"ss": 1}, np.array([100.0, 6.0]), np.random.default_rng(0))
