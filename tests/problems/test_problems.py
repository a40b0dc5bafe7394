import math

import numpy as np
import pytest

from osar_env import AllocationEnv, InputError
from osar_env.loading.lookup import find_problem
from osar_env.problems import NAMES, drawn, make_problem
from tests.support import assert_mean


# Rare events need more runs, which they get in test_operations.py and test_regimes.py.
@pytest.mark.parametrize(
    "name", [name for name in NAMES if not name.startswith(("operations", "regimes", "procedural"))]
)
def test_simulated_means_and_variances_match_the_exact_ones(name):
    rng = np.random.default_rng(0)
    problem = AllocationEnv(find_problem(name)).problem
    k = min(len(problem.solutions), 10)
    solutions = problem.solutions_at(np.tile(np.arange(k), 3000))
    outputs = problem.simulate(solutions, np.tile(problem.truth, (3000 * k, 1)), rng).reshape(-1, k)
    assert_mean(outputs, problem.true_means[:k])
    if problem.variance is not None:
        variances = problem.tabulate("variance", problem.truth[None])[:k, 0]
        assert_mean((outputs - problem.true_means[:k]) ** 2, variances)


def test_synthetic_favourable_sets_have_the_papers_sizes():
    problem = make_problem("synthetic")
    winners = problem.tabulate("mean", problem.space.grid()).argmin(axis=0)
    assert np.bincount(winners).tolist() == [43, 38, 32, 8]
    assert problem.true_best == 0


def test_food_chain_throughput():
    problem = make_problem("food-chain")
    exact = [365.7224, 378.9985, 364.0669, 353.8193, 355.9618, 353.4623]
    assert problem.true_means == pytest.approx(exact, abs=1e-4)
    assert problem.true_best == 1
    rerouted = make_problem("food-chain", routing=[1, 0, 1, 0, 0, 1, 0])
    survivals = (1 - 0.1516) * (1 - 0.1485) + (1 - 0.1485) + (1 - 0.2121) * (1 - 0.1110)
    assert rerouted.true_means[1] == pytest.approx(500 / 3 * survivals)
    with pytest.raises(InputError, match="summing to 1"):
        make_problem("food-chain", routing=[1] * 7)


def test_the_queue_follows_erlangs_formula_and_is_skewed():
    problem = make_problem("queue")
    load, servers = 3.4, 7  # So lightly loaded that the limit on the room does not matter.
    tail = load**servers / math.factorial(servers) / (1 - load / servers)
    waits = tail / (tail + sum(load**n / math.factorial(n) for n in range(servers)))
    assert problem.true_means[3] == pytest.approx(7 + 4 * waits * load / (7 - load), abs=1e-4)
    outputs = problem.simulate(
        np.full(2000, 6), np.tile([1, 3.4], (2000, 1)), np.random.default_rng(0)
    )
    assert np.mean((outputs - outputs.mean()) ** 3) > outputs.std() ** 3


def test_any_drawn_solution_can_be_best_and_the_splits_never_meet():
    rng = np.random.default_rng(0)
    problems = [drawn.DrawnProblems()(rng) for _ in range(1000)]
    assert_mean(np.eye(5)[[problem.true_best for problem in problems]], 0.2)
    assert len({type(source.family) for p in problems for source in p.sources}) == 4
    train, test = (
        [drawn.DrawnProblems(split=split).problem_seed(rng) for _ in range(200)]
        for split in ("train", "test")
    )
    assert max(train) < min(test)
    assert find_problem("random").split == "test"
