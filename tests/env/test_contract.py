"""What every registered id promises. Any warning fails a test."""

import copy
import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from osar_env import EpisodeError, InputError
from tests.support import assert_same

# The procedural ids have no full environment behind them, and their own tests in tests/tally.
IDS = [name for name in gym.registry if name.startswith("OSAR/") and "Procedural" not in name]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=IDS)
def env(request):
    env = gym.make(request.param)
    env.action_space.seed(0)
    return env


def arrays(observation):
    return list(observation.values()) if isinstance(observation, dict) else [observation]


def test_there_is_an_id_for_each_family():
    families = [
        "Synthetic",
        "SyntheticContinuous",
        "FoodChain",
        "Random",
        "Newsvendor",
        "Queue",
        "Operations",
        "Regimes",
    ]
    assert set(IDS) == {f"OSAR/{name}-v0" for name in families}
    assert sum(name.startswith("OSAR/") for name in gym.registry) == len(families) + 6


def test_gymnasiums_checker_passes(env):
    check_env(env.unwrapped)
    assert env.spec.max_episode_steps is None


def test_extreme_actions_keep_observations_in_their_space_to_the_last_step(env):
    space, rng = env.action_space, np.random.default_rng(0)
    observation, first_info = env.reset(seed=2**63 + 5)
    terminated = False
    while not terminated:
        vertex = np.where(np.arange(space.shape[0]) == rng.integers(6), 1, space.low)
        choices = [space.low, space.high, 1e30 * space.high, -1e30 * space.high, vertex]
        before, kept = observation, copy.deepcopy(observation)
        observation, reward, terminated, truncated, info = env.step(choices[rng.integers(5)])
        assert observation in env.observation_space
        assert not any(map(np.shares_memory, arrays(before), arrays(observation)))
        assert_same(before, kept)
        assert isinstance(reward, float) and np.isfinite(reward) and truncated is False
        assert info.keys() == first_info.keys()
        assert all(isinstance(value, float) for value in info.values())
        assert (info["best"] >= 0) == terminated
    with pytest.raises(EpisodeError, match="has ended"):
        env.step(space.high)


def test_a_bad_action_raises_and_changes_nothing(env):
    good = env.action_space.sample()
    env.reset(seed=0)
    env.step(good)
    twin = copy.deepcopy(env)
    for bad in (good * np.nan, np.r_[np.inf, good[1:]], good[:-1], good[None], "text", None):
        with pytest.raises(InputError, match="action"):
            env.step(bad)
    assert_same(env.step(good), twin.step(good))


def small_action(env):
    """A full step of Regimes can spend a whole budget."""
    return env.action_space.sample() / (200 if env.spec.id == "OSAR/Regimes-v0" else 1)


def test_a_copy_or_pickle_continues_alike(env):
    env.reset(seed=0)
    env.step(small_action(env))
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(3):
        action = small_action(env)
        result = env.step(action)
        for other in copies:
            assert_same(other.step(action), result)


def test_an_episode_depends_on_neither_the_last_one_nor_the_global_seed(env):
    action, results = small_action(env), []
    for steps in (0, 3):
        np.random.seed(steps)  # noqa: NPY002
        env.reset(seed=1)
        for _ in range(steps):
            env.step(action)
        results.append((env.reset(), env.step(action)))
    assert_same(*results)


def test_a_misspelt_option_gets_a_suggestion(env):
    with pytest.raises(InputError, match="Did you mean 'step_budget'"):
        gym.make(env.spec.id, step_buget=5)


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_the_id_exists_in_a_new_process(method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply(gym.make, ["osar_env:OSAR/Synthetic-v0"]).spec.name == "Synthetic"


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_run_through_a_reset(mode):
    envs = gym.make_vec("OSAR/Random-v0", 2, vectorization_mode=mode)
    envs.reset(seed=0)
    ended = sum(envs.step(envs.action_space.sample())[2].sum() for _ in range(50))
    envs.close()
    assert ended >= 2
