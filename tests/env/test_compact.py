import gymnasium as gym
import numpy as np
import pytest

import osar_agents
from osar_env import CompactEnv
from osar_env.env.views.compact import ACTION_SIZE
from tests.support import assert_same, play, toy, toy_mean


def recoded(order, scale, shift, **options):
    """The toy problem with other labels and units. A solution meets the same noise in each."""
    streams = {solution: np.random.default_rng(solution) for solution in order}

    def simulate(solution, theta, rng):
        return shift + scale * (toy_mean(solution, theta) + streams[solution].standard_normal())

    variance = scale**2 if options.pop("known") else None
    changes = {"solutions": order, "simulate": simulate, "variance": variance, "mean": None}
    return toy(**options, **changes, maximize=scale < 0, best=order.index(3), budget=4400)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("known", [False, True])
def test_labels_and_units_do_not_change_the_observation(continuous, known):
    envs = [
        CompactEnv(recoded(*form, continuous=continuous, known=known), step_budget=20)
        for form in (([2, 3, 4], 1, 0), ([4, 2, 3], 1, 0), ([2, 3, 4], -300, 1e4))
    ]
    seen = [[env.reset(seed=0)[0] for env in envs]]
    # One option a step, so that rounding, which goes by position, has nothing to decide.
    for slot in (0, 4, 5, 1, 4, 6, 0, 5):
        seen.append([env.step(2 * np.eye(ACTION_SIZE)[slot] - 1)[0] for env in envs])
    for original, relabelled, rescaled in seen:
        assert relabelled == pytest.approx(original, abs=1e-4)
        assert rescaled == pytest.approx(original, abs=1e-4)
    assert not np.allclose(seen[0][0], seen[-1][0], atol=0.01)


def test_every_vertex_gets_the_whole_step():
    env = gym.make("OSAR/RandomCompact-v0", n_sources=4, budget=9000).unwrapped
    for slot in range(ACTION_SIZE):
        env.reset(seed=0)
        shares = env.view.decode(2 * np.eye(ACTION_SIZE)[slot] - 1)
        assert shares.max() == shares.sum() == 1


@pytest.mark.parametrize("family", ["Random", "Queue"])
def test_a_policy_acts_alike_in_training_and_as_an_agent(family):
    weights = np.random.default_rng(0).standard_normal((ACTION_SIZE, 54))

    def policy(features):
        return np.tanh(weights @ features)

    compact = gym.make(f"OSAR/{family}Compact-v0")
    (features, _), terminated = compact.reset(seed=4), False
    while not terminated:
        features, _, terminated, _, _ = compact.step(policy(features))
    last = play(gym.make(f"OSAR/{family}-v0"), osar_agents.make("ppo", policy=policy), seed=4)
    assert_same(last, compact.unwrapped.full.ledger.observation())
