"""The native vector environment against `SyncVectorEnv`, step by step."""

import copy
import multiprocessing
import os
import signal
import threading
from contextlib import closing, contextmanager

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from osar_env import EpisodeError, InputError, OsarError
from osar_env.env.vector import ViewedVectorEnv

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


def test_its_environments_can_be_read_at_any_step():
    native, plain = pair(COMPACT, 3)
    play_both(native, plain, 7)
    assert [env.ledger.runs for env in native.get_attr("full")] == [
        env.ledger.runs for env in plain.get_attr("full")
    ]
    play_both(native, plain, 40)


def worker_of(native):
    """The process that holds its last environment."""
    (pid,) = native.visit({native.num_envs - 1: lambda _: os.getpid()})
    return next(child for child in multiprocessing.active_children() if child.pid == pid)


def kill(process):
    process.terminate()
    process.join()


def test_a_second_process_changes_nothing_and_its_death_is_reported():
    native, plain = pair(PLAIN, 5, AutoresetMode.SAME_STEP, jobs=2, actions="discrete")
    with closing(native):
        assert play_both(native, plain, 50) == 5
        assert_alike(native.call("action_masks"), plain.call("action_masks"))
        kill(worker_of(native))
        with pytest.raises(OsarError, match="has died"):
            native.step(plain.action_space.sample())
        assert_alike(native.reset(seed=1), plain.reset(seed=1))


def test_a_reset_restores_it_after_an_interrupt_at_any_moment(request, interrupts=10):
    # A process that was started in the background ignores Ctrl-C.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    native, plain = pair(COMPACT, 4, jobs=2)
    actions, rng = plain.action_space.sample(), np.random.default_rng(0)
    expected = plain.reset(seed=1), plain.step(actions)
    play_both(*pair(COMPACT, 1), 45)  # All is loaded before the interrupts begin.
    with closing(native):
        for delay in rng.uniform(0, 0.01, interrupts):
            timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
            with pytest.raises(KeyboardInterrupt), unwrapping_interrupts():
                timer.start()
                for _ in range(10_000):
                    native.step(actions)
            timer.join()
            assert_alike((native.reset(seed=1), native.step(actions)), expected)


@contextmanager
def unwrapping_interrupts():
    """Numba reports an interrupt that comes while it returns a value as a `SystemError`."""
    try:
        yield
    except SystemError as error:
        raise KeyboardInterrupt from error


def test_a_worker_that_is_starting_ignores_an_interrupt():
    before = set(multiprocessing.active_children())
    with closing(gym.make_vec(COMPACT, 2, jobs=2)) as native:
        (worker,) = set(multiprocessing.active_children()) - before
        os.kill(worker.pid, signal.SIGINT)
        native.reset(seed=0)
        assert worker_of(native) is worker


def test_workers_take_any_attribute_and_can_be_copied():
    class Local:
        size = 3

    native, plain = pair(COMPACT, 2, jobs=2)
    with closing(native):
        native.set_attr("function", lambda: 7)
        native.set_attr("thing", Local())
        assert native.call("function") == (7, 7) and native.get_attr("thing")[1].size == 3
        kill(worker_of(native))
        assert_alike(native.reset(seed=2), plain.reset(seed=2))
        assert native.call("function") == (7, 7)
        play_both(native, plain, 3)
        twin = copy.deepcopy(native)  # Gymnasium 1.2 cannot copy a SyncVectorEnv.
        for actions in [plain.action_space.sample() for _ in range(3)]:
            expected = plain.step(actions)
            assert_alike((twin.step(actions), native.step(actions)), (expected, expected))
        assert native.envs[1].spec.id == COMPACT
        play_both(native, plain, 3)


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


def test_stable_baselines_contract():
    from stable_baselines3.common.env_util import make_vec_env

    from osar_agents.rl.vector import NativeVecEnv

    ours = NativeVecEnv(gym.make_vec(PLAIN, 3, autoreset_mode="SameStep", actions="discrete"))
    theirs = make_vec_env(PLAIN, 3, env_kwargs={"actions": "discrete"})
    for envs in (ours, theirs):
        envs.seed(5)
        envs.reset()
        envs.set_attr("mark", 4, indices=[1])
        assert envs.get_attr("mark", 1) == [4] and not envs.has_attr("mark")
        assert envs.has_attr("step") and callable(envs.get_attr("step")[0])
        assert len(envs.env_method("action_masks", indices=[0, 2])) == 2
    for _ in range(45):
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        for mine, other in zip(*(e.step(np.full(3, 12))[3] for e in (ours, theirs)), strict=True):
            assert mine.keys() == other.keys()
            assert mine.get("episode", {}).keys() == other.get("episode", {}).keys()
            assert_alike(mine["action_mask"], other["action_mask"])
    ours.set_options({"unknown": 1})
    with pytest.raises(InputError, match="reset option"):
        ours.reset()


def test_the_wrappers_of_makers_are_kept():
    def make():
        doubled = gym.wrappers.TransformReward(gym.make(COMPACT), lambda reward: 2 * reward)
        return gym.wrappers.TimeLimit(doubled, 2)

    ours, theirs = ViewedVectorEnv([make] * 3), gym.vector.SyncVectorEnv([make] * 3)
    assert_alike(ours.reset(seed=0), theirs.reset(seed=0))
    for _ in range(4):
        actions = theirs.action_space.sample()
        assert_alike(ours.step(actions), theirs.step(actions))


@pytest.mark.parametrize("jobs", [1, 2])
def test_closing_closes_every_environment(tmp_path, jobs):
    def make():
        env = gym.make(COMPACT)
        env.unwrapped.close = (tmp_path / f"{os.getpid()}-{id(env)}").touch
        return env

    ViewedVectorEnv([make] * 4, jobs=jobs).close()
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("name", [COMPACT, "OSAR/ProceduralSmall-v0"])
def test_both_kinds_refuse_the_same_bad_resets(name):
    with closing(gym.make_vec(name, 2)) as envs:
        with pytest.raises(EpisodeError, match="Reset all"):
            envs.reset(options={"reset_mask": np.array([True, False])})
        with pytest.raises(InputError, match="2 booleans"):
            envs.reset(options={"reset_mask": np.array([0, 1])})
        for seed in (-1, 1.5, [0, -1], [0, 1, 2]):
            with pytest.raises(InputError, match="seed"):
                envs.reset(seed=seed)
        assert_alike(envs.reset(seed=3), envs.reset(seed=np.array([3, 4])))
