"""The design that follows the posterior."""

import json
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import (
    AllocationEnv,
    EpisodeError,
    InputError,
    SimulatorError,
    Source,
    UnsuitableAgentError,
)
from osar_env.families import Bernoulli, Exponential, Gamma, Lognormal, Normal, Poisson
from tests.support import ROOT, assert_same, following, observations, play, toy, toy_simulate


def runs_of(env, counts, data=(0, 0)):
    """One step's runs: the solutions, blocks, θ and outputs."""
    observation = env.step(env.description.action(data, np.array(counts)[:, None]))[0]
    listed = observation["run_solutions"] >= 0
    return [
        observation[f"run_{key}"][listed] for key in ("solutions", "blocks", "points", "outputs")
    ]


@pytest.mark.parametrize(
    "name", json.loads((ROOT / "tests/stored/observations-v0.json").read_text())
)
def test_the_released_ids_give_the_observations_that_they_gave(name):
    stored = json.loads((ROOT / "tests/stored/observations-v0.json").read_text())[name]
    env, rng = gym.make(name), np.random.default_rng(0)
    env.reset(seed=5)
    for _ in range(3):
        action = rng.random(env.action_space.shape) ** 8
        action[:2] = action.sum() / 4
        observation = env.step(action.astype(np.float32))[0]
    assert observation.keys() == stored.keys()
    for key, values in observation.items():
        assert list(values.shape) == stored[key][0]
        assert values.ravel() @ np.linspace(1, 2, values.size) == pytest.approx(stored[key][1])


def test_runs_are_drawn_from_the_posterior_shown_before_the_step():
    env = AllocationEnv(following(budget=9000), step_budget=4000)
    count, total, _ = env.reset(seed=0)[0]["source_totals"][0]
    _, blocks, thetas, _ = runs_of(env, [2000, 0, 0], data=(2000, 0))
    # Under a flat prior an exponential's mean is inverse gamma. Mirrored pairs are not independent.
    posterior = stats.invgamma(count - 1, scale=total)
    assert stats.kstest(thetas[blocks % 2 == 0, 0], posterior.cdf).pvalue > 1e-3


def noise_only(solution, theta, rng):
    return rng.random()


def spawned(solution, theta, rng):
    return rng.spawn(2)[1].random() + rng.spawn(1)[0].random()


def column_wise(solutions, thetas, rng):
    return rng.random((3, len(solutions)))[-1]


@pytest.mark.parametrize("simulate", [noise_only, spawned, column_wise])
@pytest.mark.parametrize("shared", [True, False])
def test_a_block_shares_its_theta_and_unless_switched_off_its_seed(simulate, shared):
    options = {"batched": simulate is column_wise, "mean": None, "common_random_numbers": shared}
    env = AllocationEnv(following(simulate=simulate, **options))
    env.reset(seed=0)
    solutions, blocks, thetas, outputs = runs_of(env, [3, 9, 6])
    assert blocks[solutions == 0].tolist() == [2, 3, 4]
    by_block = defaultdict(set)
    for block, theta in zip(blocks, thetas, strict=True):
        by_block[block].add(tuple(theta))
    assert [len(found) for found in by_block.values()] == [1] * 9
    assert len(set(zip(blocks, outputs, strict=True))) == len(set(outputs)) == (9 if shared else 18)


def test_a_failed_step_changes_nothing():
    def fragile(solution, theta, rng):
        return np.nan if broken else toy_simulate(solution, theta, rng)

    broken, envs = False, [AllocationEnv(following(simulate=fragile)) for _ in range(2)]
    for env in envs:
        env.reset(seed=0)
    broken = True
    with pytest.raises(SimulatorError):
        runs_of(envs[0], [2, 2, 2], data=(5, 5))
    broken = False
    assert_same(*(runs_of(env, [2, 2, 2], data=(5, 5)) for env in envs))


def test_both_designs_meet_the_same_data():
    envs = [AllocationEnv(toy(True, design=design)) for design in ("halton", "posterior")]
    assert_same(*(env.reset(seed=3)[0]["source_totals"] for env in envs))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("family", "truth", "support"),
    [
        (Exponential(), 2e-7, {}),
        (Exponential(), 3.0, {"bounds": (0, np.inf), "prior": stats.uniform(2, 3)}),
        (Exponential(), 3.0, {"grid": [0.1, 3.0, 7.3]}),
        (Poisson(), 0.01, {}),
        (Bernoulli(), 0.999, {"bounds": (0, 1)}),
        (Bernoulli(), 0.2, {}),
        (Normal(), (-4e4, 9.0), {}),
        (Normal(variance=1e-6), 1e3, {}),
        (Gamma(), (5.0, 0.4), {"bounds": [(0, 100), (0, np.inf)]}),
        (Lognormal(), (1.0, 2.0), {}),
    ],
)
def test_runs_stay_in_the_support_and_close_in_on_the_truth(family, truth, support):
    source = Source("x", family, truth=truth, **support)
    problem = following(
        sources=[source], simulate=noise_only, mean=None, initial_observations=1, design="posterior"
    )
    env = AllocationEnv(problem, render_mode="ansi")
    first, *_, last = observations(env, osar_agents.make("uniform"))
    assert first["source_totals"][0, 0] == (1 if source.model.bounded else 5)
    for observation in (first, last):
        thetas = observation["run_points"][observation["run_solutions"] >= 0]
        assert ((source.model.lower <= thetas) & (thetas <= source.model.upper)).all()
    if "grid" in support:
        assert set(thetas.ravel()) == {truth}
    assert (abs(thetas.mean(axis=0) - truth) <= 4 * thetas.std(axis=0) + 1e-12).all()
    assert "Preference (runs)" in env.render()


def test_bounds_on_the_edge_serve_a_fixed_design_too():
    sources = [
        Source("p", Bernoulli(), bounds=(0, 1), truth=0.5),
        Source("t", Exponential(), bounds=(0, 9), truth=2.5),
    ]
    for design in ("halton", "grid", "prior"):
        env, agent = AllocationEnv(toy(sources=sources, design=design)), osar_agents.make("descent")
        assert agent.recommend(play(env, agent)) == 1


def test_mistakes_name_their_cause():
    with pytest.raises(InputError, match="source 'a' has none"):
        following(design="grid")
    with pytest.raises(InputError, match="at least 5 observations"):
        AllocationEnv(following(sources=[Source("x", Exponential(), pool=[1, 2])], mean=None))
    with pytest.raises(InputError, match="plug-in estimator needs a fixed design"):
        AllocationEnv(following(), estimator="plug-in")
    for name in ("osar+fd", "bico"):
        with pytest.raises(UnsuitableAgentError, match="need a fixed design"):
            osar_agents.make(name).reset(AllocationEnv(following()).description)


def test_a_skipped_observation_is_noticed():
    env, agent = AllocationEnv(following()), osar_agents.make("descent")
    seen = list(observations(env, osar_agents.make("uniform")))
    agent.reset(env.description)
    with pytest.raises(EpisodeError, match="every observation"):
        agent.act(seen[2])
