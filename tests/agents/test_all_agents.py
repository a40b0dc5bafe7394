"""What holds for every agent."""

import numpy as np
import pytest

import osar_agents
from osar_env import AllocationEnv, InputError, Source, UnsuitableAgentError, evaluate
from osar_env.families import Bernoulli, Exponential, Gamma, Normal
from tests.support import OLD_PPO, assert_mean, assert_same, observations, play, toy, toy_simulate

FINITE_ONLY, CONTINUOUS_ONLY = ["osar", "osar-gcei", "osar+"], ["osar++", "osar+fd", "osar+ps"]
EITHER = ["uniform", "two-stage", "bico", "descent", OLD_PPO, "thompson"]
EITHER += ["two-stage:subroutine=ocba", "two-stage:subroutine=kg"]
CASES = [(n, False) for n in FINITE_ONLY + EITHER] + [(n, True) for n in CONTINUOUS_ONLY + EITHER]
each_agent = pytest.mark.parametrize(
    ("name", "continuous"), CASES, ids=lambda x: str(x).rpartition("/")[2]
)


def moved(solution, theta, rng):
    return 1024 - 64 * toy_simulate(solution, theta, rng)


def test_all_are_installed():
    assert set(osar_agents.names()) >= {name.partition(":")[0] for name, _ in CASES} - {OLD_PPO}


@pytest.mark.parametrize("name", FINITE_ONLY + CONTINUOUS_ONLY)
def test_an_unsuitable_agent_names_one_that_suits(name):
    description = AllocationEnv(toy(name in FINITE_ONLY)).description
    with pytest.raises(UnsuitableAgentError, match="descent"):
        osar_agents.make(name).reset(description)


def test_unknown_names_and_options_get_suggestions():
    with pytest.raises(InputError, match="Did you mean 'descent'"):
        osar_agents.make("desent")
    with pytest.raises(InputError, match="Did you mean 'batch'"):
        osar_agents.make("osar", bach=5)


# BICO's values underflow to ties at a point that depends on the scale, so it is tested below.
@pytest.mark.parametrize(("name", "continuous"), [case for case in CASES if case[0] != "bico"])
def test_shifting_rescaling_and_negating_change_no_decision(name, continuous):
    def noise(scale):  # Uneven, or rounding would decide between cells that mirror each other.
        return lambda solution, theta: scale**2 * (0.8 + 0.1 * theta[0] + 0.03 * theta[1])

    problems = [
        toy(continuous, budget=400, variance=noise(1)),
        toy(continuous, budget=400, simulate=moved, variance=noise(64), maximize=True, best=1),
    ]
    for seed in range(2):
        agents = [osar_agents.make(name) for _ in problems]
        ends = [play(AllocationEnv(p), a, seed) for p, a in zip(problems, agents, strict=True)]
        assert_same(*(end["source_totals"] for end in ends))
        assert_same(*(agent.recommend(end) for agent, end in zip(agents, ends, strict=True)))


@pytest.mark.parametrize("name", ["uniform", "osar", "osar+", "bico", "descent"])
@pytest.mark.slow
def test_other_labels_and_units_leave_pcs_unchanged(name):
    recoded = {"simulate": moved, "variance": 64.0**2, "maximize": True, "best": 2}
    correct = []
    for order, changes in (([3, 2, 4], {}), ([4, 2, 3], recoded)):
        env = AllocationEnv(toy(solutions=order, budget=180, **changes))
        agent = osar_agents.make(name)
        correct.append([order[agent.recommend(play(env, agent, s))] == 3 for s in range(400)])
    assert 0.4 < np.mean(correct) < 0.95
    assert_mean(np.subtract(*np.array(correct, dtype=float)), 0)


def awkward_problems(continuous):
    """Each with the index of its clear best, or None."""

    def support(low, high):
        bounds = np.transpose([low, high])
        return {"bounds": bounds} if continuous else {"grid": np.linspace(low, high, 3)}

    def constant(solution, theta, rng):
        return 5.0

    def exact(solution, theta, rng):
        return abs(solution - 3) + theta[0]

    def coin(solution, theta, rng):
        return float(rng.random() < 0.1)

    pooled = Source("pool", Exponential(), pool=[1.0, 2.5, 0.1] * 4, **support(1, 2))
    mixed = [
        Source("g", Gamma(), truth=(1.5, 2), **support((1, 1), (2, 3))),
        Source("b", Bernoulli(), grid=[0.2, 0.4], prior=[1, 9], truth=0.2),
    ]
    if continuous:
        mixed[0] = Source("g", Normal(), truth=(1.5, 2), bounds=[(1, 2), (1, 3)])
    small = {"budget": 330, "design_size": 8, "mean": None, "best": 1}
    yield toy(continuous, simulate=constant, variance=None, **small), None
    yield toy(continuous, simulate=coin, variance=None, **small), None
    yield toy(continuous, simulate=exact, variance=0, **small), 1
    yield toy(continuous, simulate=exact, variance=None, **small), 1
    yield toy(continuous, (0.3, 160), simulate=exact, initial_observations=1, **small), 1
    yield toy(continuous, sources=[pooled], simulate=exact, **small), 1
    yield toy(continuous, sources=mixed, simulate=exact, **small), 1


@each_agent
@pytest.mark.filterwarnings("error")
def test_ties_zero_variance_odd_costs_and_empty_pools_are_handled(name, continuous):
    for problem, best in awkward_problems(continuous):
        env, agent = AllocationEnv(problem), osar_agents.make(name)
        last = play(env, agent)
        assert last["budget_left"][0] < 1
        assert env.preference().sum() == pytest.approx(1)
        assert agent.recommend(last) in ([0, 1, 2] if best is None else [best])


@each_agent
def test_asking_for_a_recommendation_changes_nothing(name, continuous):
    env, agent = AllocationEnv(toy(continuous, budget=400, variance=None)), osar_agents.make(name)
    undisturbed = play(env, agent)
    for observation in observations(env, agent):
        agent.recommend(observation)
    assert_same(observation, undisturbed)


def test_uniform_spends_equally_and_evenly():
    last = play(AllocationEnv(toy(costs=(1, 2), budget=3105)), osar_agents.make("uniform"))
    assert last["source_totals"][:, 0] == pytest.approx([1010, 510], abs=8)
    assert np.ptp(last["counts"]) <= 1


def test_two_stage_collects_and_then_simulates_at_one_point():
    last = play(AllocationEnv(toy(budget=1095)), osar_agents.make("two-stage", data_share=0.3))
    assert last["source_totals"][:, 0].tolist() == [160, 160]
    assert (last["counts"].sum(axis=0) > 3).sum() == 1


@pytest.mark.slow
def test_dense_sets_cure_oversimulation():
    agents = ["osar++", "osar+fd", "osar+ps"]
    plain, *dense = evaluate("synthetic-continuous/baseline", agents, runs=40, jobs=1)
    assert all(result["mean_simulations"] < plain["mean_simulations"] - 100 for result in dense)
