"""What the rewards are, and that none pays more for a lazy policy than for a plainly better one."""

from dataclasses import replace
from functools import cache

import gymnasium as gym
import numpy as np
import pytest

from osar_env import AllocationEnv, InputError, Source
from osar_env.env.rewards import VALUES, Referee
from osar_env.families import Exponential
from osar_env.problems.regimes import Regimes
from tests.support import following, toy

EPISODES = 120
LAZY = ["never simulates", "simulates once", "never buys data"]
FULL = {
    "Regimes": {"kind": "small-budget"},
    "Operations": {"kind": "queue", "budget": 400, "initial_simulations": 0},
    "Random": {"estimator": "integrated"},
}


def buys_data(policy, step):
    if policy == "better":
        return step % 2 == 0
    return policy != "never buys data" and (policy == "never simulates" or step > 0)


def full_action(policy, step, env):
    description = env.description
    amount, k = min(description.step_budget, description.budget / 8), description.n_solutions
    if buys_data(policy, step):
        counts = amount / description.n_sources / description.costs
        return description.action(counts, np.zeros(description.cell_shape))
    chances = env.preference() ** 0.5 if policy != "simulates once" else np.eye(k)[0] / 8
    runs = np.zeros(description.cell_shape)
    runs[:, env.belief.central_column] = amount * chances / max(chances.sum(), 1)
    return description.action(np.zeros(description.n_sources), runs)


@cache
def returns(name, policy):
    """By reward, each episode's. The rewards change no step, so one episode serves them all."""
    env = gym.make(f"OSAR/{name}-v0", **FULL[name]).unwrapped
    rewards = [reward for reward in VALUES if reward != "log-cost" or name != "Random"]
    found = {reward: np.zeros(EPISODES) for reward in rewards}
    for seed in range(EPISODES):
        env.reset(seed=seed)
        referees = {reward: Referee(env.problem, reward, env.belief, 0.0) for reward in found}
        step, over, paid = 0, False, 0.0
        while not over:
            _, reward, over, _, _ = env.step(full_action(policy, step, env))
            step, paid = step + 1, paid + reward
        for reward, referee in referees.items():
            found[reward][seed] = referee.judge(env.belief, 0.0, True, None)[0]
        assert paid == pytest.approx(found[env.reward_name][seed])
    return found


def standard_scores(gains):
    return gains.mean() / (gains.std(ddof=1) / np.sqrt(len(gains)))


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "Regimes")) for n in FULL]
)
@pytest.mark.parametrize("lazy", LAZY)
def test_a_lazy_policy_earns_less_by_every_reward(name, lazy):
    better, worse = returns(name, "better"), returns(name, lazy)
    scores = {reward: standard_scores(better[reward] - worse[reward]) for reward in better}
    assert min(scores.values()) > 2, scores


@cache
def procedural_returns(policy, reward):
    # With much data in hand, to buy none would not be lazy.
    options = {"simulators": "surface", "in_hand": 2, "budget": (200, 600)}
    envs = gym.make_vec("OSAR/ProceduralSmall-v0", 4000, reward=reward, **options)
    envs.reset(seed=0)
    layout, total = envs.unwrapped.layout, 0.0
    for step in range(9):
        runs = np.arange(8) < (1 if policy == "simulates once" else 8)
        action = layout.action(buys_data(policy, step), 1.0, runs, 0)
        total += envs.step(np.tile(action, (4000, 1)))[1]
    return total


@pytest.mark.slow
@pytest.mark.parametrize("reward", ["preference", "opportunity-cost"])
@pytest.mark.parametrize("lazy", LAZY)
def test_so_it_does_on_the_procedural_ids(lazy, reward):
    gains = procedural_returns("better", reward) - procedural_returns(lazy, reward)
    assert standard_scores(gains) > 2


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
        episode(AllocationEnv(toy(), reward=reward, estimator="integrated"), 0)[1]
        for reward in (gain, "preference")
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


def test_log_cost_is_the_true_log_cost_under_the_preference_in_any_unit():
    problem = Regimes("unshared")(np.random.default_rng(0))
    rescaled = replace(
        problem,
        simulate=lambda *arguments: 1024 * problem.simulate(*arguments),
        mean=lambda *arguments: 1024 * problem.mean(*arguments),
    )
    envs = [AllocationEnv(each, reward="log-cost") for each in (problem, rescaled)]
    total, other = (sum(episode(env, 0)[1]) for env in envs)
    costs = problem.true_means - problem.true_means.min()
    logs = np.log(costs / np.sort(costs)[2] + 0.1)  # Of seven wrong solutions, the second best.
    assert total == pytest.approx(logs.mean() - envs[0].preference() @ logs)
    assert total == pytest.approx(other, abs=1e-5)


def test_that_reward_needs_the_posterior_design():
    problem = replace(
        Regimes("rare")(np.random.default_rng(0)), design="halton", initial_simulations=2
    )
    with pytest.raises(InputError, match="posterior design"):
        AllocationEnv(problem, reward="log-cost")
