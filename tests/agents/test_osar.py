import gymnasium as gym
import numpy as np
import pytest

import osar_agents
from osar_agents.subroutines import SUBROUTINES, split_runs
from osar_env import evaluate
from osar_env.benchmark.paper import TABLE_1
from osar_env.rates.static import glynn_juneja
from tests.reference.osar import PlainOsar
from tests.support import assert_same, play


@pytest.mark.parametrize("scenario", ["baseline", "scenario-1", "scenario-3", "scenario-5"])
def test_the_fast_agent_agrees_with_the_plain_one_step_by_step(scenario):
    env, agents = (
        gym.make("OSAR/Synthetic-v0", scenario=scenario),
        [osar_agents.make("osar"), PlainOsar()],
    )
    for seed in range(3):
        (observation, _), terminated = env.reset(seed=seed), False
        for agent in agents:
            agent.reset(env.unwrapped.description, seed=seed)
        while not terminated:
            fast, plain = (agent.act(observation) for agent in agents)
            # Where BOLD's balance is an exact tie, the order of a sum decides.
            differences = (fast - plain)[2:].reshape(10, -1)
            assert not np.delete(differences, agents[1].tied_points, axis=1).any()
            assert_same(fast[:2], plain[:2])
            assert np.abs(differences.sum(axis=0)).max() < 1e-6
            observation, _, terminated, _, _ = env.step(fast)
            assert_same(*(agent.recommend(observation) for agent in agents))


@pytest.mark.parametrize("agent", ["osar", "osar+"])
@pytest.mark.parametrize(
    "scenario", ["baseline", pytest.param("scenario-3", marks=pytest.mark.slow)]
)
def test_table_1(agent, scenario):
    (result,) = evaluate(f"synthetic/{scenario}", agent, runs=600, jobs=1)
    *counts, pcs = TABLE_1[scenario][agent]
    # A count varies by about a third from run to run, so 6% is four standard errors.
    assert [*result["mean_observations"], result["mean_simulations"]] == pytest.approx(counts, 0.06)
    assert result["pcs"] >= pcs - 3 * np.sqrt(pcs * (1 - pcs) * (1 / 600 + 1 / 1000))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["osar", "osar+"])
def test_ratios_approach_the_optimal_ones(name):
    def distance(budget):
        env = gym.make("OSAR/Synthetic-v0", budget=budget, step_budget=1000, reward="terminal")
        agent = osar_agents.make(name, batch=500)
        shares = [play(env, agent, seed)["source_totals"][:, 0] / budget for seed in range(3)]
        return np.abs(np.median(shares, axis=0) - [0.42263, 0.33051]).max()

    assert distance(2_000_000) < min(0.03, distance(4000))


@pytest.mark.parametrize("rule", SUBROUTINES.values())
def test_each_subroutine_approaches_the_glynn_juneja_ratios(rule):
    losses, variances = np.array([1.0, 0.0, 0.6, 2.5]), np.array([4.0, 1.0, 2.0, 9.0])
    runs = split_runs(
        rule, losses[:, None], variances[:, None], np.ones((4, 1)), np.array([300_000])
    )
    assert runs[:, 0] / 300_000 == pytest.approx(glynn_juneja(losses, variances)[1], abs=2e-3)


def test_an_adversarial_map_splits_the_batch_evenly():
    env, agent = gym.make("OSAR/Synthetic-v0"), osar_agents.make("osar")
    observation, _ = env.reset(seed=0)
    agent.reset(env.unwrapped.description, seed=0)
    agent.act(observation)
    sources, points = agent.ratios(observation, 0, np.zeros(121))
    assert [*sources, points[agent.belief.inputs.mode]] == pytest.approx([1 / 3] * 3)
