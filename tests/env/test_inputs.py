"""Simulators that draw from named inputs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import (
    AllocationEnv,
    InputError,
    Problem,
    SimulatorError,
    Source,
    UnsuitableAgentError,
    evaluate,
)
from osar_env.families import Beta, Categorical, Empirical, Gamma, NegativeBinomial, Weibull
from tests.support import assert_mean, observations, play, toy

DEMAND = stats.nbinom(4, 4 / 24)


def newsvendor(stock, inputs):
    demand = inputs["demand"].draw(30)
    return np.mean(np.maximum(stock - demand, 0) + 3 * np.maximum(demand - stock, 0))


def shop(family, **changes):
    sources = [Source("demand", family, truth=DEMAND)]
    return Problem(
        **{
            "solutions": [12, 26, 45],
            "sources": sources,
            "simulate": newsvendor,
            "budget": 600,
            "best": 1,
        }
        | changes
    )


@pytest.mark.parametrize("family", [NegativeBinomial(), Gamma(0.5), Weibull(0.5), Empirical()])
def test_a_family_is_swapped_without_touching_the_model(family):
    (result,) = evaluate(shop(family), "descent", runs=5, jobs=1)
    assert (result["failed_runs"], result["pcs"]) == (0, 1)


def test_streams_stay_in_step_however_they_are_drawn():
    seen = []

    def simulate(extra, inputs):
        inputs["pay"].draw(extra), inputs.rng.random(extra)
        singly = [inputs["yield"].draw() for _ in range(extra)]
        seen.append(([*singly, *inputs["yield"].draw(400 - extra)], inputs["yield"].parameters))
        assert inputs["pay"].draw() in ("card", "cash")
        assert isinstance(inputs["demand"].draw(), int)
        return 0.0

    sources = [
        Source("pay", Categorical(["card", "cash"]), truth=[0.7, 0.3]),
        Source("yield", Beta(), truth=[0.8, 10]),
        Source("demand", Empirical(), truth=DEMAND),
    ]
    AllocationEnv(Problem([0, 300], sources, simulate, budget=100)).reset(seed=0)
    assert seen[0] == seen[1] != seen[2] == seen[3]  # A block's runs are made together.
    assert_mean(seen[0][0], seen[0][1]["mean"])


def test_a_run_draws_from_the_distribution_that_its_summaries_describe():
    def simulate(solution, inputs):
        return inputs["demand"].draw(20_000).mean()

    env = AllocationEnv(shop(Empirical(), simulate=simulate, initial_simulations=8))
    observation, _ = env.reset(seed=0)
    means, deviations = observation["run_points"][:8, :2].T
    assert np.all(np.abs(observation["run_outputs"][:8] - means) < 4 * deviations / 20_000**0.5)
    assert means.std() > 1


def test_raw_observations_stay_in_their_space_and_are_bought_in_order():
    rng = np.random.default_rng(0)
    pool, failed = 20 * rng.weibull(2, 150), rng.random(150) < 0.8
    sources = [Source("demand", Weibull(), pool=pool, failed=failed)]
    env = AllocationEnv(shop(Weibull(0.5), sources=sources), render_mode="ansi")
    for observation in observations(env, osar_agents.make("descent")):
        assert observation in env.observation_space
    assert observation["observed_0"].tolist() == [pool.tolist(), failed.tolist()]
    assert "demand shape" in env.render()


@pytest.mark.parametrize("name", ["osar", "osar+ps", "bico", "thompson"])
def test_an_agent_that_cannot_handle_a_family_says_so(name):
    with pytest.raises(UnsuitableAgentError, match="descent"):
        play(AllocationEnv(shop(Empirical())), osar_agents.make(name))


@pytest.mark.parametrize("name", ["uniform", "two-stage", "ppo"])
def test_the_others_can(name):
    assert evaluate(shop(Empirical()), name, runs=2, jobs=1)[0]["failed_runs"] == 0


def test_mistakes_are_named():
    with pytest.raises(InputError, match=r"simulate\(solution, inputs\)"):
        shop(Empirical(), simulate=lambda solution, theta, rng: 0)
    with pytest.raises(InputError, match="follows the posterior, not 'halton'"):
        shop(Weibull(0.5), design="halton")
    with pytest.raises(SimulatorError, match="Did you mean 'demand'"):
        AllocationEnv(shop(Empirical(), simulate=lambda x, inputs: inputs["demnad"])).reset()
    assert not toy(simulate=lambda solution, theta, rng=None: 0).draws_by_name
    assert toy(simulate=lambda solution, inputs, days=3: 0).draws_by_name


def test_costs_in_another_unit_change_only_what_is_reported():
    plain = toy(costs=(2.0, 0.5))
    priced = replace(toy(costs=(50.0, 12.5)), budget=25 * plain.budget, run_cost=25)
    first, second = (evaluate(p, "descent", runs=3, jobs=1)[0] for p in (plain, priced))
    assert second["mean_observations"] == first["mean_observations"]
    assert second["mean_spent"] == 25 * first["mean_spent"]
