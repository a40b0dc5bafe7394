from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from osar_env import AllocationEnv, InputError
from osar_env.env.viewed import WideEnv
from osar_env.env.views import wide
from osar_env.problems.regimes import Regimes


def purchases(env, slot):
    """The observations of each source and the runs of each solution that a step buys."""
    ledger = env.unwrapped.full.ledger
    observations, runs = ledger.bought.copy(), ledger.counts.copy()
    env.step(slot)
    return ledger.bought - observations, (ledger.counts - runs)[:, 0]


def test_each_slot_buys_its_group():
    env = gym.make("OSAR/RegimesPlain-v0", kind="labels", actions="discrete")
    env.reset(seed=0)
    for slot, sources, solutions in [(0, 1, 0), (4, 7, 0), (5, 0, 2), (7, 0, 8), (11, 0, 1)]:
        observations, runs = purchases(env, slot)
        assert (np.count_nonzero(observations), np.count_nonzero(runs)) == (sources, solutions)


def test_the_untried_slot_runs_all_labels_at_once():
    env = gym.make("OSAR/RegimesPlain-v0", kind="labels", actions="discrete")
    env.reset(seed=0)
    assert (purchases(env, wide.UNTRIED)[1] == 1).all()
    assert not env.unwrapped.action_masks()[wide.UNTRIED]


def test_the_untried_slot_keeps_to_its_share_and_repeats_only_the_leader():
    env = gym.make("OSAR/RegimesPlain-v0", kind="grid", actions="discrete")
    env.reset(seed=0)
    first, second = (purchases(env, wide.UNTRIED)[1] for _ in range(2))
    assert first.sum() == int(wide.CENSUS_SHARE * env.unwrapped.full.description.budget)
    assert np.count_nonzero(first * second) <= 1 < np.count_nonzero(second)


def test_the_advised_view_gives_more_to_the_sources_that_matter():
    spreads = []
    for name in ("OSAR/RegimesPlain-v0", "OSAR/RegimesCompact-v0"):
        env = gym.make(name, kind="many-sources", actions="discrete")
        env.reset(seed=0)
        for slot in (4, 4, 4, 4, 7, 7, 7):
            env.step(slot)
        observations = purchases(env, 4)[0]
        spreads.append(observations.max() / observations.mean())
    assert spreads[0] < 1.5 and spreads[1] > 3


@pytest.mark.parametrize("kind", ["dear-runs", "overload", "unshared"])
def test_no_step_is_spent_on_crumbs_and_the_last_is_small(kind):
    env = gym.make("OSAR/RegimesPlain-v0", kind=kind)
    env.action_space.seed(0)
    spent, over = [env.reset(seed=0)[1]["spent"]], False
    while not over:
        _, _, over, _, info = env.step(env.action_space.sample())
        spent.append(info["spent"])
    steps = np.diff(spent)
    assert steps.min() > 1 and steps[-1] < 0.2 * spent[-1]


def test_features_and_rewards_do_not_depend_on_the_unit_of_the_outputs():
    problem = Regimes("unshared")(np.random.default_rng(0))
    rescaled = replace(
        problem,
        simulate=lambda *arguments: 1024 * problem.simulate(*arguments),
        mean=lambda *arguments: 1024 * problem.mean(*arguments),
    )
    envs = [WideEnv(p, actions="discrete", reward="log-cost") for p in (problem, rescaled)]
    for env in envs:
        env.reset(seed=0)
    for slot in (4, 7, 0, 6, 5):
        (features, reward, *_), (others, other, *_) = (env.step(slot) for env in envs)
        assert features == pytest.approx(others, abs=1e-4)
        assert reward == pytest.approx(other, abs=1e-6)
    assert reward != 0


def test_the_reward_is_the_true_log_cost_under_the_preference():
    env = gym.make("OSAR/RegimesPlain-v0", kind="unshared", actions="discrete")
    env.reset(seed=0)
    full, total = env.unwrapped.full, sum(env.step(slot)[1] for slot in (4, 7, 7, 5))
    costs = full.problem.true_means - full.problem.true_means.min()
    logs = np.log(costs / np.sort(costs)[2] + 0.1)  # Of seven wrong solutions, the second best.
    assert total == pytest.approx(logs.mean() - full.preference() @ logs)


def test_that_reward_needs_the_posterior_design():
    problem = replace(
        Regimes("rare")(np.random.default_rng(0)), design="halton", initial_simulations=2
    )
    with pytest.raises(InputError, match="posterior design"):
        AllocationEnv(problem, reward="log-cost")


def test_the_full_id_refuses_problems_of_all_shapes_at_once():
    with pytest.raises(InputError, match="RegimesPlain"):
        gym.make("OSAR/Regimes-v0", kind="all")
