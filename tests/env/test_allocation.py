import gc

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import osar_agents
from osar_env import AllocationEnv, EpisodeError, InputError, Problem, SimulatorError, Source
from osar_env.env.purchase import purchase
from osar_env.families import Exponential
from tests.support import assert_mean, assert_same, play, toy, toy_simulate

COSTS = st.sampled_from([0.1, 0.7, 1.0, 3.0, 130.0])


@given(st.integers(0, 10**6), COSTS, COSTS, st.sampled_from([0.5, 7.0, 100.0]), st.booleans())
def test_any_actions_end_within_budget_and_rewards_telescope(seed, first, second, step, continuous):
    rng = np.random.default_rng(seed)
    budget = first + second + 93 + rng.uniform(0, 200)
    problem = toy(continuous, (first, second), budget=budget, initial_observations=1)
    dense, sparse = (
        AllocationEnv(problem, step_budget=step, reward=name) for name in ("preference", "terminal")
    )
    spent = dense.reset(seed=seed)[1]["spent"]
    sparse.reset(seed=seed)
    start, total, terminated = dense.value(), 0.0, False
    while not terminated:
        size = dense.action_space.shape
        action = rng.random(size) * (rng.random(size) < rng.choice([0, 0.03, 1]))
        observation, reward, terminated, _, info = dense.step(action)
        final, total = sparse.step(action)[1], total + reward
        assert terminated or (info["spent"] > spent and final == 0)
        spent = info["spent"]
    paid = observation["counts"].sum() + observation["source_totals"][:, 0] @ [first, second]
    assert spent == pytest.approx(paid)
    assert budget - min(1, first, second) < spent <= budget
    assert total == pytest.approx(final - start)


@given(st.integers(0, 10**6), st.sampled_from([100.0, 37.3, 50_000.0]))
def test_whole_counts_come_through_exactly(seed, step):
    rng = np.random.default_rng(seed)
    description = AllocationEnv(toy(costs=(0.3, 7.0)), step_budget=step).description
    wanted = rng.integers(0, [int(step), int(step / 21) + 1]) + np.array([1, 0])
    runs = rng.multinomial(int(step - wanted @ [0.3, 7]), rng.dirichlet(np.full(75, 0.1)))
    action = description.action(wanted, runs.reshape(3, 25))
    for uniform in (0.0, 0.5, 1 - 1e-12):
        bought, cells = purchase(description, action, 1e9, np.full(2, 1e9), uniform)
        assert_same((bought, np.bincount(cells, minlength=75)), (wanted, runs))


@pytest.mark.parametrize("scale", [1.0, 1e-3])
def test_a_source_dearer_than_a_step_is_bought_at_its_share(scale):
    description = AllocationEnv(toy(costs=(450, 3), budget=10_000)).description
    action = np.zeros(77)
    action[[0, 1, 9]] = scale * np.array([0.6, 0.25, 0.15])
    spending = np.zeros(3)
    for uniform in (np.arange(20_000) + 0.5) / 20_000:
        bought, cells = purchase(description, action, 1e9, np.full(2, 1e9), uniform)
        spending += [450 * bought[0], 3 * bought[1], len(cells)]
    assert spending / spending.sum() == pytest.approx([0.6, 0.25, 0.15], abs=2e-3)


def test_every_vertex_is_reached():
    env = AllocationEnv(toy())
    for option in range(77):
        before = env.reset(seed=0)[0]
        after = env.step(np.eye(77)[option])[0]
        added = np.r_[
            (after["source_totals"] - before["source_totals"])[:, 0],
            (after["counts"] - before["counts"]).ravel(),
        ]
        assert_same(added, 100 * np.eye(77)[option])


@pytest.mark.parametrize("offset", [-1e9, 1e12])
def test_variances_are_right_for_large_means(offset):
    values = []

    def simulate(solution, theta, rng):
        values.append(offset + rng.standard_normal())
        return values[-1]

    env = AllocationEnv(toy(simulate=simulate, variance=None))
    env.reset(seed=0)
    observation = env.step(np.eye(77)[2])[0]
    cell = np.array(values[:2] + values[-100:]) - offset
    assert observation["variances"][0, 0] == pytest.approx(cell.var(ddof=1), rel=1e-3)


def test_input_data_do_not_depend_on_how_they_are_bought():
    ends = []
    for counts in ([100] * 25, [37] * 60 + [70] * 4):
        env = AllocationEnv(toy(budget=5000))
        env.reset(seed=3)
        for count in counts:
            observation = env.step(env.description.action([count, 0], np.zeros((3, 25))))[0]
        ends.append(observation["source_totals"])
    assert ends[0] == pytest.approx(ends[1])


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("fault", ["raise", np.nan, np.inf, None])
def test_a_failing_simulator_is_named_and_the_step_undone(batched, fault):
    broken = []

    def one(solution, theta, rng):
        if broken and solution == 4 and theta.tolist() == [2, 1.75]:
            return 1 / 0 if fault == "raise" else fault
        return toy_simulate(solution, theta, rng)

    def many(solutions, thetas, rng):
        return [one(s, theta, rng) for s, theta in zip(solutions, thetas, strict=True)]

    problem = toy(simulate=many if batched else one, batched=batched, mean=None, best=1)
    env, twin, action = AllocationEnv(problem), AllocationEnv(problem), np.ones(77)
    env.reset(seed=0), twin.reset(seed=0)
    broken.append(True)
    with pytest.raises(SimulatorError, match=r"solution 4 at θ = \[2.0, 1.75\]"):
        env.step(action)
    broken.clear()
    assert_same(env.step(action), twin.step(action))


def test_log_odds_are_those_of_the_preference():
    envs = [AllocationEnv(toy(), reward=name) for name in ("preference", "log-odds")]
    for env in envs:
        env.reset(seed=0)
    assert envs[1].value() == pytest.approx(np.log(envs[0].value() / (1 - envs[0].value())))


def test_without_a_truth_the_reward_is_a_confidence_that_noise_does_not_earn():
    def noise(solution, theta, rng):
        return rng.standard_normal()

    known = [Source(name, Exponential(), grid=[1.5], truth=1.5) for name in "ab"]
    env = AllocationEnv(toy(sources=known, simulate=noise, mean=None))
    values = [env.reset(seed=seed) and env.value() for seed in range(50)]
    assert np.mean(values) < 0.75  # A plug-in estimate would be 1 every time.
    with pytest.raises(InputError, match="needs the problem's `best`"):
        AllocationEnv(env.problem, reward="preference")
    with pytest.raises(InputError, match="too sure"):
        AllocationEnv(env.problem, estimator="plug-in")


def test_the_episode_stops_on_reaching_a_confidence():
    agent = osar_agents.make("descent")
    last = play(AllocationEnv(toy(budget=4000), stop_confidence=0.95), agent)
    assert last["budget_left"][0] > 2000
    assert agent.confidence(last) >= 0.95


def test_data_in_hand_are_free_and_a_pool_runs_out():
    rng = np.random.default_rng(0)
    held, pool = rng.exponential(1.5, 30), rng.exponential(1.5, 12)
    first = Source("a", Exponential(), grid=[1, 1.5, 2], observations=held, pool=pool)
    env = AllocationEnv(toy(sources=[first, toy().sources[1]], best=1))
    assert env.reset(seed=0)[1]["spent"] == 10 + 45
    last = env.step(np.eye(47)[0])[0]
    assert last["source_totals"][0, :2] == pytest.approx([42, held.sum() + pool.sum()])
    assert last["observations_left"][0] == 0


def test_observations_follow_the_truth():
    env = AllocationEnv(toy())
    assert_mean([env.reset(seed=n)[0]["source_totals"][:, 1] / 10 for n in range(300)], 1.5)


def test_the_description_does_not_lead_to_the_truth():
    env = gym.make("OSAR/FoodChain-v0").unwrapped
    seen, pending = set(), [env.description]
    while pending:
        thing = pending.pop()
        assert not isinstance(thing, Problem | Source | AllocationEnv)
        if id(thing) not in seen and not callable(thing):
            seen.add(id(thing))
            pending += gc.get_referents(thing)
    assert len(seen) > 50


def test_stepping_before_reset_is_refused():
    with pytest.raises(EpisodeError, match="not begun"):
        AllocationEnv(toy()).step(np.ones(77))


def test_rendering_shows_spending_and_keeps_names_as_text():
    problem = toy(solutions=["$x^$", "=1+1", "c"], simulate=lambda s, t, rng: len(s), mean=None)
    text, image = (AllocationEnv(problem, render_mode=mode) for mode in ("ansi", "rgb_array"))
    text.reset(seed=0), image.reset(seed=0)
    assert "Spent 95 of 600" in text.render() and "$x^$" in text.render()
    picture = image.render()  # Read as mathematics, that name would raise.
    assert picture.shape == (700, 1000, 3) and picture.dtype == np.uint8 and picture.std() > 10
