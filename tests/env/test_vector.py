"""The native vector environment against `SyncVectorEnv`, step by step."""

from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from osar_env import EpisodeError, InputError, OsarError
from osar_env.env.vector import ViewedVectorEnv, lanes

COMPACT, PLAIN = "OSAR/RandomCompact-v0", "OSAR/RandomPlain-v0"


def assert_alike(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = [ours[key] for key in theirs], list(theirs.values())
    if isinstance(theirs, tuple | list) or getattr(theirs, "dtype", None) == np.dtype(object):
        for first, second in zip(ours, theirs, strict=True):
            assert_alike(first, second)
    elif theirs is None:
        assert ours is None
    else:
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def pair(name, size, mode=AutoresetMode.NEXT_STEP, jobs=1, **options):
    native = gym.make_vec(name, size, autoreset_mode=mode, jobs=jobs, **options)
    assert isinstance(native, ViewedVectorEnv)
    plain = gym.make_vec(name, size, "sync", {"autoreset_mode": mode}, **options)
    assert (native.observation_space, native.action_space, native.metadata) == (
        plain.observation_space,
        plain.action_space,
        plain.metadata,
    )
    assert_alike(native.reset(seed=3), plain.reset(seed=3))
    plain.action_space.seed(0)
    return native, plain


def play_both(native, plain, steps):
    ended = 0
    for _ in range(steps):
        actions = plain.action_space.sample()
        result = plain.step(actions)
        assert_alike(native.step(actions), result)
        if result[2].any() and native.autoreset_mode is AutoresetMode.DISABLED:
            assert_alike(*(env.reset(options={"reset_mask": result[2]}) for env in (native, plain)))
        ended += result[2].sum()
    return ended


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (COMPACT, {}),
        (PLAIN, {"actions": "discrete", "n_sources": 3, "reward": "terminal"}),
        (PLAIN, {"stop_confidence": 0.9, "reward": "confidence", "n_solutions": 14}),
        (COMPACT, {"known_variance": False, "reward": "opportunity-cost"}),
        ("OSAR/OperationsPlain-v0", {"actions": "discrete"}),
    ],
)
def test_it_equals_the_single_environments(name, options, mode):
    assert play_both(*pair(name, 4, mode, **options), 90) >= 8


def test_the_usual_problems_run_in_lanes():
    native, _ = pair(COMPACT, 8)
    assert all(lanes.lane_of(env) is not None for env in native._own._envs)


def test_an_episode_can_leave_its_lane_at_any_step(monkeypatch):
    native, plain = pair(COMPACT, 3)
    play_both(native, plain, 7)
    assert [env.ledger.runs for env in native.get_attr("full")] == [
        env.ledger.runs for env in plain.get_attr("full")
    ]
    play_both(native, plain, 40)

    def step_then_leave(*arguments, step=lanes.step_lanes):
        results = step(*arguments)
        results[0, lanes.STATUS] = lanes.LEFT
        return results

    monkeypatch.setattr(lanes, "step_lanes", step_then_leave)
    assert play_both(native, plain, 45) == 3


def test_a_second_process_changes_nothing_and_its_death_is_reported():
    native, plain = pair(PLAIN, 5, AutoresetMode.SAME_STEP, jobs=2, actions="discrete")
    with closing(native):
        assert play_both(native, plain, 50) == 5
        assert_alike(native.call("action_masks"), plain.call("action_masks"))
        native._remotes[0]._process.terminate()
        native._remotes[0]._process.join()
        with pytest.raises(OsarError, match="has died"):
            native.step(plain.action_space.sample())


def test_mistakes_are_named_and_change_nothing():
    native, plain = pair(COMPACT, 2, AutoresetMode.DISABLED)
    good = plain.action_space.sample()
    for bad in (good * np.nan, good[0], "text"):
        with pytest.raises(InputError, match="actions"):
            native.step(bad)
    with pytest.raises(InputError, match="Did you mean 'reset_mask'"):
        native.reset(options={"resetmask": [True, False]})
    play_both(native, plain, 3)
    with pytest.raises(EpisodeError, match="has ended"):
        for _ in range(50):
            native.step(good)
    with pytest.raises(InputError, match="Did you mean 'step_budget'"):
        gym.make_vec(COMPACT, 2, step_buget=5)


def test_stable_baselines_sees_what_its_own_vector_environment_shows():
    from stable_baselines3.common.env_util import make_vec_env

    from osar_agents.rl.vector import NativeVecEnv

    ours = NativeVecEnv(gym.make_vec(COMPACT, 3, autoreset_mode="SameStep"))
    theirs, rng, episodes = make_vec_env(COMPACT, 3, seed=5), np.random.default_rng(0), 0
    ours.seed(5)
    assert_alike(ours.reset(), theirs.reset())
    for _ in range(45):
        actions = rng.uniform(-1, 1, (3, 8)).astype(np.float32)
        (*first, our_infos), (*second, their_infos) = ours.step(actions), theirs.step(actions)
        assert_alike(first, second)
        for n in np.flatnonzero(second[2]):
            mine, other, episodes = our_infos[n], their_infos[n], episodes + 1
            assert_alike(mine["terminal_observation"], other["terminal_observation"])
            assert mine["episode"]["r"] == pytest.approx(other["episode"]["r"], abs=1e-5)
            assert (mine["episode"]["l"], mine["is_success"]) == (
                other["episode"]["l"],
                other["is_success"],
            )
    assert episodes == 3
