"""The joint belief, where the right answer has a closed form."""

import itertools

import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv, Source
from osar_env.belief.joint import fit, regression, terms
from osar_env.belief.joint.blocks import Blocks
from osar_env.families import Normal
from tests.reference import joint as plain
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


@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_with_exact_means_the_chances_are_the_input_posteriors(tolerance):
    def simulate(solution, theta, rng):
        return [0.0, 0.08 + theta[0], 0.12 - theta[0]][solution] + 0.01 * rng.random()

    belief = belief_after(simulate, [[500] * 3], tolerance=tolerance)
    low, high = stats.norm.cdf([-0.8, -1.2])
    assert belief.preference() == pytest.approx([1 - low - high, low, high], abs=0.04)
    beyond = stats.norm.cdf(np.array([-0.8, -1.2]) - 10 * tolerance).sum()
    assert belief.good_enough()[0] == pytest.approx(1 - beyond, abs=0.04)
    assert belief.good_enough()[1] == pytest.approx(stats.norm.cdf(10 * tolerance - 0.8), abs=0.04)


def correlated(correlation, worse=1):
    def simulate(name, theta, rng):
        solution = name == worse
        first, second = rng.standard_normal(2)
        noise = correlation * first + np.sqrt(1 - correlation**2) * second if solution else first
        return solution * (1 + 2 * theta[0]) + noise

    return simulate


@pytest.mark.parametrize("correlation", [0.0, 0.9, -0.5, -0.9])
@pytest.mark.parametrize("seed", range(3))
def test_a_gaps_variance_is_that_of_paired_differences(correlation, seed):
    def stated_over_true(solutions):
        simulate = correlated(correlation, solutions[1])
        found = belief_after(simulate, [[2000, 2000]], seed, solutions=solutions).summary
        return found.surface.scale.unit**2 * found.rivalry.simulated[1] * 1000 / (1 - correlation)

    # A variance from n normal values has the relative standard error √(2 / n).
    error = np.sqrt(2 / 2000)
    assert stated_over_true("ab") == pytest.approx(1, abs=4 * error)
    assert stated_over_true([0, 1]) == pytest.approx(1, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0.0, 0.9, -0.5])
@pytest.mark.parametrize("counts", [[[200, 200]], [[300, 100]], [[150, 100], [0, 50]]])
def test_shared_seeds_count_and_the_stated_error_is_the_real_one(correlation, counts):
    simulate = correlated(correlation)
    found = [belief_after(simulate, counts, seed).summary for seed in range(100)]
    errors = np.array([f.surface.scale.unit * f.rivalry.means[1] - 1 for f in found])
    stated = np.mean([f.surface.scale.unit**2 * f.rivalry.simulated[1] for f in found])
    assert_mean(errors, 0)
    assert (errors**2).mean() / stated == pytest.approx(1, abs=4 * np.sqrt(2 / 100))


def bowl(solution, theta, rng):
    return (solution[0] - 3) ** 2 + (solution[1] - 5) ** 2 + rng.standard_normal()


def test_neighbours_on_a_grid_tell_of_solutions_that_were_never_run():
    grid = list(itertools.product(range(8), repeat=2))
    runs = [3 * ((a + b) % 2) for a, b in grid]
    belief = belief_after(bowl, [runs], solutions=grid, design="posterior", initial_simulations=0)
    truth, unrun = np.array([(a - 3) ** 2 + (b - 5) ** 2 for a, b in grid]), np.equal(runs, 0)
    assert np.corrcoef(belief.central_losses[unrun], truth[unrun])[0, 1] > 0.95
    assert grid[belief.preference().argmax()] == (3, 5)


def test_numbered_labels_are_not_taken_for_a_smooth_factor():
    means = np.random.default_rng(0).permutation(40) / 4

    def simulate(solution, theta, rng):
        return means[solution] + 0.1 * rng.standard_normal(40)[solution]

    assert belief_after(simulate, [[20] * 40]).preference()[means.argmin()] > 0.95


def test_plainly_poor_solutions_hardly_move_the_confidence():
    def simulate(name, theta, rng):
        n = int(name[1:])
        own = rng.standard_normal(204)
        return [0, 0.25, 0.3, 0.5][n] + own[n] if n < 4 else 8 + own[n]

    def confidence(extra, seed):
        names = [f"s{n}" for n in range(4 + extra)]
        belief = belief_after(simulate, [[60] * 4 + [0] * extra], seed, solutions=names)
        return belief.good_enough().max()

    moves = [confidence(200, seed) - confidence(0, seed) for seed in range(8)]
    assert abs(np.mean(moves)) < 0.05


def test_solutions_with_the_very_same_outputs_are_all_best_and_are_not_split():
    def simulate(capacity, theta, rng):
        return max(rng.exponential(theta[0]), 0) + 5.0 * (capacity < 2)

    problem = following(solutions=[1, 2, 3], simulate=simulate, mean=None, best=1, budget=3000)
    env, agent = AllocationEnv(problem), osar_agents.make("descent")
    last = play(env, agent)
    assert agent.confidence(last) > 0.99
    assert env.preference() == pytest.approx([0, 0.5, 0.5], abs=0.01)
    # The rival is in every block, with one of the twins. Which of them leads may change.
    rival, *twins = last["counts"][:, 0]
    assert sum(twins) - rival < 100


def test_outputs_that_are_all_no_prove_no_tie():
    belief = belief_after(lambda solution, theta, rng: 0.0, [[100, 100]])
    assert belief.good_enough() == pytest.approx([0.5, 0.5], abs=0.05)


@pytest.mark.parametrize(("dimension", "n_factors"), [(0, 1), (1, 0), (3, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_fit_equals_the_plain_one(monkeypatch, dimension, n_factors, seed):
    rng, k, n_blocks = np.random.default_rng(seed), 14, 60
    numbers, solutions = np.nonzero(rng.random((n_blocks, k)) < np.linspace(1, 0, k))
    z = rng.standard_normal((n_blocks, dimension)) * np.linspace(4, 1, n_blocks)[:, None]
    losses = (
        solutions * (0.2 + z[numbers, :2].prod(axis=1)) + rng.standard_normal(n_blocks)[numbers]
    )
    losses += 0.3 * rng.standard_normal(len(losses))
    blocks = Blocks(
        solutions,
        numbers,
        z,
        terms.weights_of(z),
        np.arange(n_blocks) // 25 * (seed == 2),
        posterior_z=rng.standard_normal((999, dimension)),
        deviations=3 * seed * rng.standard_normal(z.shape),
        remainders=np.empty((0, len(losses))),
    )
    arguments = blocks, losses, rng.random((k, n_factors)), np.full(dimension, 30.0)
    compiled = regression.surface_of(*arguments)
    monkeypatch.setattr(regression, "patterns_of", plain.Runs)
    for name in ("posterior_of", "noise_evidence"):
        monkeypatch.setattr(fit, name, getattr(plain, name))
    expected, everyone = regression.surface_of(*arguments), np.arange(k)
    for name in ("levels", "slopes", "noise"):
        np.testing.assert_allclose(getattr(compiled, name), getattr(expected, name), atol=1e-6)
    errors = (fitted.errors(everyone, arguments[2]) for fitted in (compiled, expected))
    np.testing.assert_allclose(*errors, atol=1e-6)


def test_the_terms_are_orthonormal():
    nodes, weights = np.linspace(-7, 7, 141), stats.norm.pdf(np.linspace(-7, 7, 141)) / 10
    degrees = np.array([pair for pair in itertools.product(range(9), range(3)) if any(pair)])
    values = terms.terms_at(np.array(list(itertools.product(nodes, nodes))), degrees)
    weights = np.outer(weights, weights).ravel()
    np.testing.assert_allclose(values @ weights, 0, atol=1e-5)
    np.testing.assert_allclose(values * weights @ values.T, np.eye(len(degrees)), atol=1e-4)
