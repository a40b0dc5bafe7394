"""The plain view, discrete actions, and the rewards and outcome that training uses."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import osar_env.belief.value
from osar_env import AllocationEnv, InputError, PlainEnv, Source
from osar_env.env.views import facts
from osar_env.families import Exponential, Normal
from tests.belief.test_joint import belief_after
from tests.env.test_compact import recoded
from tests.support import following, toy


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [f"OSAR/{a}{b}-v0" for a in ("Random", "Operations") for b in ("Compact", "Plain")]
)
def test_a_discrete_action_gives_one_option_the_step(name):
    env = gym.make(name, actions="discrete").unwrapped
    check_env(env)
    (features, info), terminated = env.reset(seed=0), False
    for bad in (-1, env.action_space.n, 0.5, [1, 2]):
        with pytest.raises(InputError, match="discrete action"):
            env.step(bad)
    env.action_space.seed(0)
    while not terminated:
        present = features[: -6 : env.view.slot_features] > 0
        assert info["action_mask"].tolist() == env.action_masks().tolist() == present.tolist()
        action = env.action_space.sample(info["action_mask"])
        shares = env.view.decode(action)
        # With shared seeds a rival brings the leader along.
        assert np.count_nonzero(shares) <= 1 + env.full.description.common_random_numbers
        assert shares[env.view.targets[action]] == shares.max()
        features, _, terminated, _, info = env.step(action)
    env.reset(seed=0)
    assert env.step(int(env.action_masks().argmin()))[4]["spent"] > 0  # Padding splits it evenly.


@pytest.mark.parametrize("continuous", [False, True])
def test_labels_and_units_do_not_change_the_plain_view(continuous):
    forms = ([2, 3, 4], 1, 0), ([4, 2, 3], 1, 0), ([2, 3, 4], -300, 1e4)
    options = {
        "continuous": continuous,
        "known": False,
        "design": "posterior" if continuous else None,
    }
    envs = [
        PlainEnv(recoded(*form, **options), step_budget=20, actions="discrete") for form in forms
    ]
    seen = [[env.reset(seed=0)[0] for env in envs]]
    seen += [[env.step(slot)[0] for env in envs] for slot in (0, 12, 13, 1, 12, 14, 0, 13)]
    for original, relabelled, rescaled in seen:
        assert relabelled == pytest.approx(original, abs=1e-4)
        assert rescaled == pytest.approx(original, abs=1e-4)
    assert not np.allclose(seen[0][0], seen[-1][0], atol=0.01)


@pytest.mark.parametrize("make", [toy, following])
def test_the_plain_view_asks_for_no_value_of_information(make, monkeypatch):
    for name in ("joint_slopes", "gaussian_slopes"):
        monkeypatch.setattr(osar_env.belief.value, name, None)
    env = PlainEnv(make())
    env.reset(seed=0)
    env.step(env.action_space.high)
    assert env.view.targets[:2].tolist() == [0, 1]


def test_its_facts_are_the_closed_forms():
    def simulate(solution, theta, rng):
        return solution * (0.15 + theta[0]) + 0.1 * rng.standard_normal(2)[solution]

    found = facts.facts_of(belief_after(simulate, [[2000, 2000]]), leader=0)
    assert found.solutions.gap[1] == pytest.approx(1.5, abs=0.2)
    assert found.solutions.simulated[1] < 0.01
    # Where the rival wins, θ lies this many deviations below its mean; one observation has ten.
    shift = stats.norm.pdf(1.5) / stats.norm.sf(1.5) / stats.norm.cdf(1.5)
    assert [*found.separation, *found.spread] == pytest.approx(
        [0.5 * (shift / 10) ** 2, 0.01], rel=0.25
    )


def test_a_source_that_does_not_matter_shows_no_sensitivity_and_many_sources_get_slots():
    def simulate(solution, theta, rng):
        return (2 * theta[0] - solution) ** 2 + 0.1 * rng.standard_normal()

    env = PlainEnv(following(simulate=simulate, mean=None, best=1, budget=4000))
    env.reset(seed=0)
    for _ in range(5):
        features = env.step(env.action_space.high)[0]
    assert features[:32].reshape(2, 16)[:, 3] == pytest.approx([1, 0], abs=0.1)
    sources = [Source(f"s{n}", Normal(variance=1), truth=1) for n in range(14)]
    env = PlainEnv(following(sources=sources))
    assert env.reset(seed=0)[0] in env.observation_space
    assert env.action_masks().sum() == 14 + 3


def episode(env, seed):
    (_, first), rewards, terminated = (
        env.reset(seed=seed, options={"minari_autoseed": False}),
        [],
        False,
    )
    while not terminated:
        _, reward, terminated, _, info = env.step(env.action_space.high)
        rewards.append(reward)
    return first, rewards, info


@pytest.mark.parametrize("make", [toy, following])
def test_the_last_info_has_the_outcome_and_the_return_is_the_cost_saved(make):
    env, outcomes = (
        AllocationEnv(make(solutions=[2, 3, 3.4], budget=140), reward="opportunity-cost"),
        set(),
    )
    for seed in range(30):
        env.reset(seed=seed)
        start = env.value()
        first, rewards, info = episode(env, seed)
        cost = [1, 0, 0.16][int(info["recommendation"])]
        assert (first["recommendation"], first["is_success"], first["opportunity_cost"]) == (
            -1,
            0,
            -1,
        )
        assert (info["opportunity_cost"], info["is_success"]) == (pytest.approx(cost), cost == 0)
        assert start + sum(rewards) == pytest.approx(-cost / 0.58)
        outcomes.add(info["is_success"])
    assert outcomes == {0, 1}


def test_a_users_function_is_the_reward():
    def gain(before, after):
        return (after.preference - before.preference) @ after.truly_good

    own, built_in = (
        episode(PlainEnv(toy(), reward=reward), 0)[1] for reward in (gain, "preference")
    )
    assert own == pytest.approx(built_in)
    unscored = toy(mean=None, sources=[Source("x", Exponential(), truth=1)], simulate=lambda *_: 0)
    assert episode(AllocationEnv(unscored, reward=lambda before, after: after.terminated), 0)[1][
        -2:
    ] == [0, 1]
    for reward, message in [
        (lambda *_: np.nan, "returned nan"),
        (lambda: 0, "reward function failed"),
        ("opportunity-cost", "needs the problem's `mean`"),
    ]:
        with pytest.raises(InputError, match=message):
            episode(AllocationEnv(unscored, reward=reward), 0)
