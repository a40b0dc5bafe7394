"""The procedural ids: Gymnasium's contract, frozen trajectories, and the truth behind them."""

import copy
import json
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from scipy import stats
from stable_baselines3.common.env_checker import check_env as check_for_sb3

from osar_agents.learned.rule import halving_rule, least_mean_rule
from osar_env import EpisodeError, InputError, TallyAgent
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job
from osar_env.env.registration import PROCEDURAL_IDS
from osar_env.env.tally import posterior
from osar_env.env.tally.layout import STEPS
from tests.support import ROOT, assert_mean

LARGE, SMALL = "OSAR/Procedural-v0", "OSAR/ProceduralSmall-v0"
RAW_LARGE, RAW_SMALL = "OSAR/ProceduralRaw-v0", "OSAR/ProceduralRawSmall-v0"
CHEAP = ["surface", "kitchen", "rare"]
STORED = ROOT / "tests/stored/procedural-trajectories.json"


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


def episodes(name, policy, count, seed=0, **options):
    """The returns, the last infos and the last observations of so many episodes."""
    envs = gym.make_vec(name, count, **options)
    (observations, _), returns = envs.reset(seed=seed), 0.0
    for _ in range(STEPS + 1):
        assert envs.observation_space.contains(observations)
        observations, rewards, terminated, _, infos = envs.step(policy(observations))
        returns += rewards
    assert terminated.all()
    return returns, infos, observations


def at_random(name, count):
    space = gym.vector.utils.batch_space(gym.make(name).action_space, count)
    space.seed(0)
    return lambda _: space.sample()


@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
@pytest.mark.parametrize("name", PROCEDURAL_IDS)
@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_both_checkers_pass(name, actions):
    check_env(gym.make(name, actions=actions).unwrapped)
    check_env(gym.make(name, actions=actions, flat=False).unwrapped)
    check_for_sb3(gym.make(name, actions=actions))


def trajectory(name, reward):
    """Weighted sums of the observations and of the rewards, step by step, on every simulator."""
    simulators = [*CHEAP, "queue", "inventory", "network", "loss", "replacement", "booking"]
    envs = gym.make_vec(name, 48, split="test", simulators=simulators, reward=reward)
    (observations, _), rng, found = envs.reset(seed=0), np.random.default_rng(0), []
    for _ in range(STEPS + 3):
        actions = rng.uniform(-1, 1, envs.action_space.shape)
        observations, rewards, *_ = envs.step(actions)
        weights = rng.uniform(1, 2, observations.shape)
        found.append([float((weights * observations).mean()), float(weights[:, 0] @ rewards)])
    return found


@pytest.mark.parametrize("name", PROCEDURAL_IDS)
def test_the_trajectories_are_those_that_were_frozen(name):
    reward = "opportunity-cost" if "Small" in name else "preference"
    stored = json.loads(STORED.read_text())[name]
    np.testing.assert_allclose(trajectory(name, reward), stored, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("options", [{}, {"actions": "discrete", "flat": False}])
def test_the_vector_environment_equals_its_copies(mode, options):
    native = gym.make_vec(SMALL, 3, autoreset_mode=mode, **options)
    plain = gym.make_vec(SMALL, 3, "sync", {"autoreset_mode": mode}, **options)
    assert_alike(native.reset(seed=5), plain.reset(seed=5))
    for step in range(25):
        actions = plain.action_space.sample()
        assert_alike(found := native.step(actions), plain.step(actions))
        chosen = found[2] if mode is AutoresetMode.DISABLED else np.arange(3) == step - 3
        if chosen.any():
            assert_alike(*(x.reset(options={"reset_mask": chosen.copy()}) for x in (native, plain)))


@pytest.mark.parametrize("policy", [halving_rule, at_random(SMALL, 4000)])
def test_the_mean_return_is_the_pcs(policy):
    returns, infos, _ = episodes(SMALL, policy, 4000, simulators=CHEAP, budget=(30, 200))
    assert returns == pytest.approx(infos["preference"])
    assert_mean(returns - infos["is_success"], 0)
    assert returns.var() < infos["is_success"].var()


def test_the_opportunity_cost_has_the_same_mean_at_the_truth_and_over_the_posterior():
    options = {"simulators": CHEAP, "budget": (30, 200), "reward": "opportunity-cost"}
    averaged, exact = (
        episodes(SMALL, halving_rule, 3000, posterior_draws=draws, **options)[0]
        for draws in (16, 0)
    )
    assert_mean(averaged - exact, 0)
    assert exact.max() == pytest.approx(0) and averaged.mean() < -0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rule"), [("OSAR/Procedural-v1", halving_rule), (RAW_LARGE, least_mean_rule)]
)
def test_a_fixed_policy_has_the_same_cost_through_the_full_environment(name, rule):
    options, count = {"simulators": [*CHEAP, "inventory"], "budget": (30, 300)}, 1200
    _, infos, _ = episodes(name, rule, 8000, **options)
    draw = gym.make(name, **options).unwrapped.problems
    job = Job({"p": draw}, {"a": TallyAgent(rule, raw=name == RAW_LARGE)}, posterior_draws=16)
    rows = [rows[0] for rows in job_runs(job, count, jobs=1)]
    costs = np.array([row.averaged_cost for row in rows])
    pairs = [(costs, infos["opportunity_cost"]), (costs**0.5, infos["opportunity_cost"] ** 0.5)]
    pairs += [([row.averaged_preference for row in rows], infos["preference"])]
    for full, native in pairs:
        error = np.hypot(stats.sem(full), stats.sem(native))
        assert np.mean(full) == pytest.approx(native.mean(), abs=4 * error)


@pytest.mark.parametrize(
    ("family", "bounds", "count", "total", "exact"),
    [
        (0, (0.5, 3), 2, 9.0, stats.invgamma(1, scale=9)),
        (0, (0.5, 3), 4000, 4000.0, stats.invgamma(3999, scale=4000)),
        (1, (1, 9), 3, 0.0, stats.gamma(1, scale=1 / 3)),
        (1, (1, 9), 50, 200.0, stats.gamma(201, scale=1 / 50)),
        (2, (0.02, 0.5), 5, 5.0, stats.beta(6, 1)),
        (2, (0.02, 0.5), 900, 20.0, stats.beta(21, 881)),
    ],
)
def test_the_posterior_is_the_closed_form(family, bounds, count, total, exact):
    mesh, levels = np.empty(posterior.CELLS + 4), np.linspace(0.01, 0.99, 15)
    posterior.weigh(family, *map(float, bounds), float(count), total, mesh)
    drawn = [posterior.confined(family, posterior.free_quantile(mesh, u)) for u in levels]
    low, high = exact.cdf(bounds)
    assert (exact.cdf(drawn) - low) / (high - low) == pytest.approx(levels, abs=0.01)


@pytest.mark.parametrize("name", [LARGE, SMALL])
def test_the_whole_budget_is_spent_and_no_more(name):
    _, infos, observations = episodes(name, at_random(name, 300), 300)
    left = infos["budget"] - infos["spent"]
    assert left.min() >= 0 and left.max() < 1
    rows = gym.make(name).unwrapped.layout.rows(observations)
    assert (rows["solutions"][..., 0].sum(axis=1) == infos["solutions"]).all()
    assert (rows["sources"][..., 0].sum(axis=1) == infos["sources"]).all()
    assert not rows["solutions"][rows["solutions"][..., 0] == 0].any()


@pytest.mark.parametrize(
    ("actions", "bad"),
    [("continuous", x) for x in (np.zeros(3), np.full(21, np.nan), "left", None, np.zeros((1, 21)))]
    + [("discrete", x) for x in (-1, 15, 0.5, [1, 2], None)],
)
def test_a_bad_action_is_refused_and_changes_nothing(actions, bad):
    env = gym.make(SMALL, actions=actions).unwrapped
    env.reset(seed=0)
    twin, good = copy.deepcopy(env), env.action_space.sample()
    with pytest.raises(InputError, match=r"[Aa]ction"):
        env.step(bad)
    np.testing.assert_equal(env.step(good), twin.step(good))


def test_a_step_needs_a_running_episode():
    env = gym.make(SMALL, actions="discrete").unwrapped
    for _ in range(2):
        with pytest.raises(EpisodeError, match="reset"):
            env.step(0)
        env.reset(seed=2**70)
        assert [env.step(0)[2] for _ in range(STEPS + 1)] == [False] * STEPS + [True]


def test_reset_options_make_a_curriculum_and_info_has_the_facts():
    envs = gym.make_vec(LARGE, 50, simulators=["queue"], solutions=3, autoreset_mode="SameStep")
    assert (envs.reset(seed=0)[1]["solutions"] == 3).all()
    envs.reset(options={"solutions": (20, 30), "budget": 100, "labels": 1})
    for _ in range(STEPS + 1):
        infos = envs.step(envs.action_space.sample())[4]
    assert infos["solutions"].min() >= 20 and infos["labels"].all()
    assert set(infos["budget"]) == {100} and set(infos["simulator"]) == {1}
    for options in ({"solutions": 99}, {"simulators": ["loss"]}, {"bugdet": 5}):
        with pytest.raises(InputError):
            envs.reset(options=options)
    assert envs.reset()[1]["solutions"].min() >= 20
    with pytest.raises(InputError, match="from 2 to 8"):
        gym.make(SMALL, solutions=9)


def test_the_splits_differ_and_the_rule_beats_random_actions():
    found = [
        episodes(SMALL, halving_rule, 200, split=x)[0] for x in ("train", "validation", "test")
    ]
    assert len({x.sum() for x in found}) == 3
    gains = found[0] - episodes(SMALL, at_random(SMALL, 200), 200)[0]
    assert gains.mean() > 4 * stats.sem(gains)


def test_bad_resets_are_refused():
    with closing(gym.make_vec("OSAR/ProceduralSmall-v0", 2)) as envs:
        with pytest.raises(EpisodeError, match="Reset all"):
            envs.reset(options={"reset_mask": np.array([True, False])})
        with pytest.raises(InputError, match="2 booleans"):
            envs.reset(options={"reset_mask": np.array([0, 1])})
        for seed in (-1, 1.5, [0, -1], [0, 1, 2]):
            with pytest.raises(InputError, match="seed"):
                envs.reset(seed=seed)
        np.testing.assert_equal(envs.reset(seed=3), envs.reset(seed=np.array([3, 4])))
