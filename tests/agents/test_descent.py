import gymnasium as gym
import numpy as np
import pytest

import osar_agents
from osar_env import AllocationEnv, evaluate
from tests.support import play, toy


@pytest.mark.slow
def test_it_errs_less_than_osar_plus_on_drawn_problems():
    descent, _ = evaluate("random", ["descent", "osar+"], runs=5000, seed=77)
    assert descent["differences"]["osar+"]["pcs_interval"][0] > 0


@pytest.mark.parametrize("stop", [None, 0.95])
@pytest.mark.slow
def test_a_high_confidence_is_right_on_rough_problems(stop):
    env = gym.make("OSAR/Random-v0", means="rough", split="test", stop_confidence=stop).unwrapped
    agent, confident = osar_agents.make("descent"), []
    for seed in range(600):
        last = play(env, agent, seed)
        if agent.confidence(last) >= 0.95:
            confident.append(agent.recommend(last) == env.problem.true_best)
    assert len(confident) > 200
    assert np.mean(confident) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(confident))


@pytest.mark.parametrize("continuous", [False, True])
def test_a_source_that_does_not_matter_gets_little_but_never_nothing(continuous):
    def simulate(solution, theta, rng):
        return (2 * theta[0] - solution) ** 2 + 0.3 * rng.standard_normal()

    env = AllocationEnv(toy(continuous, simulate=simulate, variance=0.09, best=1, budget=500))
    ends = [play(env, osar_agents.make("descent"), seed) for seed in range(10)]
    useful, useless = np.mean([end["source_totals"][:, 0] - 10 for end in ends], axis=0)
    assert useful > 3 * useless > 0


def test_exploration_grows_with_the_budget():
    last = play(
        AllocationEnv(toy(solutions=[2, 3, 40], budget=20_000)), osar_agents.make("descent")
    )
    assert last["counts"][2, 12] > 40  # A hopeless solution, at the true θ.


@pytest.mark.parametrize("family", ["Synthetic", "SyntheticContinuous"])
def test_it_works_from_a_small_initial_design(family):
    env = gym.make(f"OSAR/{family}-v0", initial_points=6, reward="terminal")
    agent = osar_agents.make("descent")
    assert env.reset(seed=0)[1]["spent"] <= 170
    assert sum(agent.recommend(play(env, agent, seed)) == 0 for seed in range(30)) >= 28


@pytest.mark.parametrize("continuous", [False, True])
def test_the_largest_drawn_shape_runs(continuous):
    env = gym.make("OSAR/Random-v0", n_sources=10, n_solutions=50, continuous=continuous)
    agent = osar_agents.make("descent", steps=3)
    assert 1 / 50 < agent.confidence(play(env, agent)) <= 1
