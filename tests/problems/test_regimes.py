import numpy as np
import pytest

from osar_env import evaluate
from osar_env.problems.regimes import KINDS, Regimes
from tests.support import assert_mean


def drawn(kind, split="train", seed=0):
    return Regimes(kind, split)(np.random.default_rng(seed))


@pytest.mark.parametrize("kind", KINDS)
def test_the_exact_means_are_the_simulators(kind):
    problem, rng = drawn(kind), np.random.default_rng(1)
    for index in np.argsort(problem.true_means)[[0, 2, -1]]:
        solutions = problem.solutions_at(np.full(6000, index))
        outputs = problem.simulate(solutions, np.tile(problem.truth, (6000, 1)), rng)
        assert_mean(outputs, problem.true_means[index])


def test_the_kinds_span_the_regimes():
    problems = [drawn(kind) for kind in KINDS]
    costs = [source.cost for problem in problems for source in problem.sources]
    assert min(costs) <= 1 / 50 and max(costs) == 1000
    for sizes, extremes in (
        ([len(problem.solutions) for problem in problems], (4, 1000)),
        ([len(problem.sources) for problem in problems], (1, 24)),
        ([problem.budget for problem in problems], (60, 20_000)),
    ):
        assert (min(sizes), max(sizes)) == extremes


def test_the_splits_share_no_problem():
    train, test = (
        {drawn("dear-data", split, seed).truth[0] for seed in range(50)}
        for split in ("train", "test")
    )
    assert len(train | test) == 100


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dear-data", "large-grid"])
def test_descent_costs_less_than_halving_where_a_fixed_rule_is_poor(kind):
    descent, halving = evaluate(Regimes(kind), ["descent", "halving"], runs=24, jobs=1)
    assert descent["opportunity_cost"] < halving["opportunity_cost"]
