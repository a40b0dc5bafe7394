"""The paired belief, where the right answer has a closed form."""

import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv, Source
from osar_env.belief.local.chances import _upper_tails
from osar_env.belief.local.gaps import LEADER, LEVEL, LOADING
from osar_env.families import Normal
from tests.support import assert_mean, following, play


def belief_after(simulate, counts, seed=0, **changes):
    """θ is N(0, 0.1²) given the data, and each step gives the solutions these runs."""
    source = Source("x", Normal(variance=1), observations=stats.norm.ppf(np.arange(1, 101) / 101))
    fields = {
        "solutions": range(len(counts[0])),
        "sources": [source],
        "mean": None,
        "budget": 10**4,
    }
    env = AllocationEnv(following(simulate=simulate, **fields | changes), step_budget=5000)
    env.reset(seed=seed)
    for step in counts:
        env.step(env.description.action([0], np.array(step)[:, None]))
    return env.belief


def test_the_normal_tail_is_scipys():
    scores = np.linspace(-9, 9, 500)
    assert _upper_tails(scores) == pytest.approx(stats.norm.sf(scores), abs=3e-7)


@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_with_exact_means_the_chances_are_the_input_posteriors(tolerance):
    def simulate(solution, theta, rng):
        return [0.0, 0.08 + theta[0], 0.12 - theta[0]][solution] + 0.01 * rng.random()

    belief = belief_after(simulate, [[500] * 3], tolerance=tolerance)
    low, high = stats.norm.cdf([-0.8, -1.2])
    # The belief is cautious on purpose, about skew and about what a quadratic misses.
    assert belief.preference() == pytest.approx([1 - low - high, low, high], abs=0.04)
    beyond = stats.norm.cdf(np.array([-0.8, -1.2]) - 10 * tolerance).sum()
    assert belief.good_enough()[0] == pytest.approx(1 - beyond, abs=0.04)
    assert belief.good_enough()[1] == pytest.approx(stats.norm.cdf(10 * tolerance - 0.8), abs=0.04)


@pytest.mark.parametrize("correlation", [0.0, 0.9, -0.5])
@pytest.mark.parametrize("counts", [[[200, 200]], [[300, 100]], [[150, 100], [0, 50]]])
def test_the_correlation_is_measured_and_the_stated_error_is_the_real_one(correlation, counts):
    def simulate(solution, theta, rng):
        first, second = rng.standard_normal(2)
        noise = correlation * first + np.sqrt(1 - correlation**2) * second if solution else first
        return solution * (1 + 2 * theta[0]) + noise

    gaps = [belief_after(simulate, counts, seed).gaps for seed in range(150)]
    errors = np.array([found.coefficients[1, 0] - 1 for found in gaps])
    stated = np.mean([found.facts[LEVEL, 1] + found.facts[LEADER, 1] for found in gaps])
    assert_mean(errors, 0)
    assert (errors**2).mean() / stated == pytest.approx(1, abs=4 * np.sqrt(2 / 150))
    if len(counts) == 1:
        loading = np.mean([found.facts[LOADING, 1] for found in gaps])
        assert loading == pytest.approx(correlation - 1, abs=0.05)


def test_a_fine_that_a_neighbour_has_shown_stays_possible():
    def steady(solution, theta, rng):
        return [7.0, 8.0, 6.0 + 40 * (rng.random() < 0.3) * shown + 12 * (1 - shown)][solution]

    confidences = []
    for shown in (0, 1):  # noqa: B007  The simulator reads it.
        confidences.append(belief_after(steady, [[40, 40, 40]]).good_enough()[0])
    assert confidences[1] < 0.9 < 0.97 < confidences[0]


def test_designs_with_the_very_same_outputs_are_all_best_and_are_not_split():
    def simulate(capacity, theta, rng):
        return max(rng.exponential(theta[0]), 0) + 5.0 * (capacity < 2)

    problem = following(solutions=[1, 2, 3], simulate=simulate, mean=None, best=1, budget=3000)
    env, agent = AllocationEnv(problem), osar_agents.make("descent")
    last = play(env, agent)
    assert agent.confidence(last) > 0.99
    assert env.preference() == pytest.approx([0, 0.5, 0.5], abs=0.01)
    assert last["counts"][1:].min() < 100


def test_outputs_that_are_all_no_prove_no_tie():
    belief = belief_after(lambda solution, theta, rng: 0.0, [[100, 100]])
    assert belief.good_enough() == pytest.approx([0.5, 0.5], abs=0.05)
