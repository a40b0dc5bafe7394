"""The procedural ids' draws, raw rows and options."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from osar_agents.learned.rule import halving_rule, least_mean_rule
from osar_env import EpisodeError, InputError, TallyAgent, TallyEnv, evaluate, score
from osar_env.benchmark.controls import all_zeros
from osar_env.env.tally.layout import Layout, RawSolutionRow
from osar_env.problems.procedural import SIMULATORS
from tests.support import assert_mean, assert_same, following
from tests.tally.test_procedural_env import CHEAP, RAW_LARGE, RAW_SMALL, episodes

LARGE, SMALL = "OSAR/Procedural-v1", "OSAR/ProceduralSmall-v1"


def played(name, policy, steps, size=20, **options):
    """The environments after so many steps, and all that they returned."""
    envs = gym.make_vec(name, size, **options)
    returned = [envs.reset(seed=0)]
    for _ in range(steps):
        returned.append(envs.step(policy(returned[-1][0])))
    return envs, returned


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_the_draws_are_centred_and_change_no_output(simulator):
    options = {"simulators": simulator, "split": "test", "length": 1, "budget": 400, "unshared": 1}
    told, silent = (
        played(RAW_SMALL, all_zeros, 4, 40, drawn=drawn, **options)[0].runs()
        for drawn in (True, False)
    )
    assert_same(told.losses, silent.losses)
    assert not silent.draws.any() and told.draws.any() == (simulator != "surface")
    assert_mean((told.drawn * told.draws).sum(axis=1), 0)


def test_the_draws_lower_the_cost_of_a_rule():
    options = {"simulators": "kitchen", "budget": (30, 300)}
    told, silent = (
        episodes(SMALL, halving_rule, 2500, drawn=drawn, **options)[1]["opportunity_cost"] ** 0.5
        for drawn in (True, False)
    )
    assert (silent - told).mean() > 3 * stats.sem(silent - told)


@pytest.mark.parametrize("name", [RAW_SMALL, RAW_LARGE])
def test_no_ranking_leaks_into_a_raw_id(name):
    returns, infos, _ = episodes(name, all_zeros, 3000, simulators=CHEAP, budget=(30, 200))
    assert_mean(returns - 1 / infos["solutions"], 0)


def test_raw_purchases_do_not_depend_on_the_outputs():
    """Two lengths of a run give the same problems other outputs."""
    options = {"simulators": "kitchen", "budget": 100, "unshared": 0}
    first, second = (played(RAW_SMALL, all_zeros, 8, length=n, **options)[0].runs() for n in (1, 9))
    assert_same(first.rows, second.rows)
    assert (first.losses != second.losses).any()


def test_raw_rows_are_plain_statistics_of_the_runs():
    envs, returned = played(RAW_SMALL, least_mean_rule, 7, simulators="kitchen", budget=300)
    runs, rows = envs.runs(400), envs.layout.rows(returned[-1][0])["solutions"]
    assert runs.scores.shape == (20, 400, 4) and not runs.losses[~runs.present].any()
    for copy, row in np.argwhere(rows[..., 0]):
        shown = RawSolutionRow._make(rows[copy, row])
        losses = runs.losses[copy][runs.present[copy] & (runs.rows[copy] == row)]
        assert shown.runs == pytest.approx(np.log1p(len(losses)) / 8)
        assert shown.mean == pytest.approx(np.arcsinh(losses.mean()) / 3, abs=1e-5)
        assert shown.deviation == pytest.approx(np.log(losses.var() + 1e-6) / 14, abs=1e-4)
    with pytest.raises(InputError, match="more than the length"):
        envs.runs(3)


def from_the_runs(observation, runs):
    """`least_mean_rule`'s purchases, with a pick that is worked out from the table of runs."""
    layout = Layout.of(observation)
    is_row = (runs.rows[..., None] == np.arange(layout.solutions)) & runs.present[..., None]
    sums, counts = (is_row * runs.losses[..., None]).sum(axis=-2), is_row.sum(axis=-2)
    picks = np.where(counts > 0, sums / counts.clip(1), np.inf).argmin(axis=-1)
    return layout.action(least_mean_rule(observation)[..., 0] > 0, 1.0, 1.0, picks)


def test_a_policy_that_reads_the_runs_is_scored_and_evaluated():
    reader = TallyAgent(from_the_runs, small=True, raw=True, takes_runs=True)
    found, expected = score(reader, 90), score(least_mean_rule, 90, id=RAW_SMALL)
    assert found["id"] == RAW_SMALL
    assert found["seen"]["pcs"] == pytest.approx(expected["seen"]["pcs"], abs=0.02)
    agents = {"reader": reader, "rule": TallyAgent(least_mean_rule, small=True, raw=True)}
    ours, theirs = evaluate(following(), agents, runs=5, jobs=1)
    assert ours["pcs"] == theirs["pcs"] > 0.5


@pytest.mark.parametrize("steps", [1, 3, 256])
@pytest.mark.parametrize(
    "make", [lambda **x: gym.make(SMALL, **x), lambda **x: TallyEnv(following(), **x)]
)
def test_the_budget_is_spent_in_so_many_steps_and_one_more_picks(make, steps):
    env = make(steps=steps)
    observation, _ = env.reset(seed=0)
    for step in range(steps + 1):
        observation, _, terminated, _, info = env.step(all_zeros(observation))
        assert terminated == (step == steps)
        expected = min((step + 1) / steps, 1) * info["budget"]
        assert info["spent"] == pytest.approx(expected, abs=0.2 * info["budget"])
    assert info["spent"] > info["budget"] - 1


def test_a_finite_set_repeats_its_problems_with_a_fresh_truth():
    envs = gym.make_vec(LARGE, 300, n_problems=5, simulators="kitchen", solutions=(8, 64))
    _, infos = envs.reset(seed=0)
    problems = np.unique(infos["observations"], return_inverse=True)[1]
    assert problems.max() == 4
    best = envs.hindsight().preference.argmax(axis=1)
    assert len(np.unique(best[problems == 0])) > 1
    assert set(envs.reset(seed=1000)[1]["observations"]) == set(infos["observations"])
    assert len(set(envs.reset(options={"n_problems": None})[1]["observations"])) == 300


def test_the_results_do_not_depend_on_the_threads():
    options = {"autoreset_mode": "SameStep", "budget": (30, 100), "size": 70}
    one, three = (played(SMALL, halving_rule, 12, threads=n, **options)[1] for n in (1, 3))
    assert_same([step[:2] for step in one], [step[:2] for step in three])


@pytest.mark.parametrize(
    "make", [lambda **x: gym.make(RAW_SMALL, **x), lambda **x: TallyEnv(following(), **x)]
)
def test_a_frame_shows_the_spending_and_the_pick(make):
    text, picture = make(render_mode="ansi"), make(render_mode="rgb_array")
    with pytest.raises(EpisodeError, match="reset"):
        text.unwrapped.render()
    observation, _ = text.reset(seed=0)
    picture.reset(seed=0)
    first = picture.render()
    assert "no pick yet" in text.render()
    for env in (text, picture):
        info = env.step(all_zeros(observation))[-1]
    assert f"{info['spent']:,.0f} of {info['budget']:,.0f} spent; pick: solution" in text.render()
    assert first.shape == (360, 640, 3) and (first != picture.render()).any()


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"steps": 0}, "steps must be"),
        ({"steps": 257}, "at most 256"),
        ({"steps": 2.5}, "whole number"),
        ({"n_problems": 0}, "n_problems must be"),
        ({"n_problems": 2**62}, "n_problems is at most"),
        ({"threads": -1}, "threads must be"),
        ({"drawn": "yes"}, "drawn is True or False"),
        ({"raw": 1}, "raw is True or False"),
        ({"render_mode": "film"}, "render mode"),
    ],
    ids=str,
)
def test_a_bad_value_names_its_option(option, cause):
    with pytest.raises(InputError, match=cause):
        gym.make_vec(SMALL, 2, **option)
