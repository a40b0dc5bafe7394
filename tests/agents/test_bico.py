import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv
from tests.reference.regression import gram
from tests.support import assert_mean, toy


@pytest.fixture
def started():
    env, agent = AllocationEnv(toy(variance=1.0)), osar_agents.make("bico", scenarios=20_000)
    observation, _ = env.reset(seed=1)
    agent.reset(env.description, seed=0)
    agent.observe(observation)
    weights = np.random.default_rng(0).dirichlet(np.ones(25))
    return agent, weights


def test_the_knowledge_gradient_equals_a_monte_carlo_estimate(started):
    agent, weights = started
    averages = np.array([0.0, 0.02, 0.05])
    features = agent.regression.average_features(np.arange(25), weights)
    gains, columns = agent.run_values(averages, features)
    points, normals = agent.description.unit_points, np.random.default_rng(0).normal(size=400_000)
    for i, (_, amplitude, length) in enumerate(np.transpose(agent.regression.fit)):
        prior = gram(points, points, amplitude, length)
        posterior = prior - prior @ np.linalg.solve(prior + np.eye(25), prior)
        slopes = weights @ posterior / np.sqrt(1 + posterior.diagonal())
        assert abs(slopes[columns[i]]) == pytest.approx(np.abs(slopes).max(), rel=1e-6)
        moved = averages + np.outer(normals * slopes[columns[i]], np.eye(3)[i])
        assert_mean(averages.min() - moved.min(axis=1), gains[i])
        assert gains[i] > 1e-3


def test_the_value_of_data_equals_a_plain_estimate(started):
    agent, weights = started
    thetas, losses, rng = agent.description.points, agent.belief.losses, np.random.default_rng(1)
    losses = losses - (losses @ weights)[:, None] * 0.99
    values = agent.data_values(thetas, weights, losses)
    for source in range(2):
        batches = rng.exponential(rng.choice(thetas[:, source], 2000, p=weights), (5, 2000))
        updated = weights * stats.expon(scale=thetas[:, source]).pdf(batches[..., None]).prod(
            axis=0
        )
        best = (updated @ losses.T / updated.sum(axis=1, keepdims=True)).min(axis=1)
        assert_mean((losses @ weights).min() - best, values[source])
