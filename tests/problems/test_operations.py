import numpy as np
import pytest
from scipy import stats

from osar_env.problems.operations import KINDS, Operations
from tests.support import assert_mean


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_exact_means_are_the_simulators(kind, seed):
    rng = np.random.default_rng(seed)
    problem, runs = Operations(kind)(rng), 40_000 if kind == "rare" else 2000
    for i in (0, 3, problem.true_best):
        solutions, thetas = (
            problem.solutions_at(np.full(runs, i)),
            np.tile(problem.truth, (runs, 1)),
        )
        assert_mean(problem.simulate(solutions, thetas, rng), problem.true_means[i])


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_comes_from_the_prior_and_no_design_always_wins(kind):
    problems = [Operations(kind)(np.random.default_rng(seed)) for seed in range(200)]
    places = np.array([problem.space.to_unit(problem.truth) for problem in problems])
    assert stats.kstest(places.ravel(), "uniform").pvalue > 1e-3
    assert np.bincount([problem.true_best for problem in problems]).max() < 90


def test_the_splits_differ():
    train, test = (Operations(split=split)(np.random.default_rng(0)) for split in ("train", "test"))
    assert train.truth.tolist() != test.truth.tolist()
