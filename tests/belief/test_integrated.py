import numpy as np
import pytest
from scipy.spatial.distance import cdist

import osar_agents
from osar_env import AllocationEnv
from osar_env.belief.gaussian.evidence import Data
from osar_env.belief.gaussian.kernel import ROUGH_LENGTH, AtSites, Kernel, condition, observe
from tests.support import play, toy


def test_conditioning_and_its_rank_one_update_equal_the_textbook_posterior():
    rng = np.random.default_rng(0)
    sites, amplitudes = rng.random((12, 3)), np.array([[50.0, 2.0, 0.3]])
    points, losses = np.vstack([rng.random((9, 3)), sites[2]]), rng.standard_normal(10)
    noise = rng.uniform(0.05, 0.5, 10)
    means, variances, covariances = np.empty((1, 12)), np.empty((1, 12)), np.empty((1, 4, 12))
    columns = np.array([[4, -1, 0, 7, -1, 2, 1, -1, 9, 3]])  # Design points, and past MAPs.
    design = rng.random((10, 3))
    design[columns[columns >= 0]] = points[columns[0] >= 0]
    data = design, np.array([9]), points[None], columns, losses[None], noise[None]
    posterior = AtSites(means, variances, covariances)
    condition(np.array([0]), Data(*data, noise[None]), Kernel(0.6, *amplitudes.T), sites, posterior)
    observe(means[0], variances[0], covariances[0], 2, losses[9], noise[9])

    def kernel(left, right):
        d = cdist(left, right)
        return 50 + 2 * np.exp(-(d**2) / (2 * 0.6**2)) + 0.3 * np.exp(-d / ROUGH_LENGTH)

    gain = kernel(sites, points) @ np.linalg.inv(kernel(points, points) + np.diag(noise))
    exact, centre = kernel(sites, sites) - gain @ kernel(points, sites), losses[:9].mean()
    assert means[0] == pytest.approx(centre + gain @ (losses - centre))
    assert variances[0] == pytest.approx(exact.diagonal())
    assert covariances[0] == pytest.approx(exact[:4], abs=1e-9)


@pytest.mark.parametrize("continuous", [False, True])
def test_runs_overrule_a_smooth_model_that_is_wrong_at_the_truth(continuous):
    def mean(solution, theta):
        dent = np.exp(-((theta - 1.5) ** 2).sum() / 0.03)
        return {2: 0.0, 3: 1.0 - 4 * dent, 4: 5.0}[solution] + theta[0]

    def simulate(solution, theta, rng):
        return mean(solution, theta) + 0.3 * rng.standard_normal()

    changes = {"mean": mean, "simulate": simulate, "variance": 0.09, "initial_points": 4}
    env = AllocationEnv(toy(continuous, budget=5000, **changes), reward="terminal")
    # Keep the initial design away from the dent, so that only exploring can find it.
    corners = np.argsort(-((env.description.points - 1.5) ** 2).sum(axis=1))[:4]
    env.description.initial_points[:] = corners
    agent = osar_agents.make("descent")
    assert [agent.recommend(play(env, agent, seed)) for seed in range(5)] == [1] * 5
