"""Descent on rough models, with loose settings."""

import numpy as np
import pytest

import osar_agents
from osar_env import AllocationEnv, Problem, Source, evaluate
from osar_env.families import Exponential
from osar_env.problems import override
from osar_env.problems.operations import Operations
from tests.support import OLD_PPO, following, play, toy


def congested(width, **changes):
    """The manual's first example, with bounds this many times either side of the truth."""

    def source(name, truth, cost):
        bounds = width and (truth / width, truth * width)
        return Source(name, Exponential(), bounds=bounds, cost=cost, truth=truth)

    def simulate(servers, theta, rng):
        return servers + 40 * (theta[1] / theta[0] / servers) ** 4 + rng.normal()

    sources = [source("arrivals", 23.0, 2.0), source("service", 34.0, 1.0)]
    return Problem([2, 3, 4, 5], sources, simulate, budget=1000, best=2, **changes)


@pytest.mark.slow
def test_the_bounds_do_not_matter():
    problems = {str(width): congested(width) for width in (1.5, 20, None)}
    for result in evaluate(problems, "descent", runs=150, seed=5, jobs=1):
        assert result["pcs"] > 0.92 - 3 * np.sqrt(0.92 * 0.08 / 150)


@pytest.mark.slow
def test_outliers_in_a_corner_do_not_ruin_it_on_the_fixed_design():
    problem = congested(3, design="halton")
    descent, _ = evaluate(problem, ["descent", "two-stage"], runs=120, seed=5, jobs=1)
    assert descent["mean_simulations"] > 4 * 31 * 2  # The problem's word beats the agent's wish.
    assert descent["differences"]["two-stage"]["pcs_interval"][1] > 0
    assert descent["pcs"] > 0.8 - 3 * np.sqrt(0.8 * 0.2 / 120)


@pytest.mark.slow
def test_it_halves_the_opportunity_cost_of_two_stage():
    ours, theirs = evaluate(Operations("queue"), ["descent", "two-stage"], runs=150, seed=5, jobs=1)
    assert ours["opportunity_cost_interval"][1] < theirs["opportunity_cost"] / 2


@pytest.mark.slow
def test_stopping_at_a_high_confidence_is_right():
    problem = override(Operations("inventory"), design="posterior")
    env, agent, right = (
        AllocationEnv(problem, stop_confidence=0.95),
        osar_agents.make("descent"),
        [],
    )
    for seed in range(300):
        last = play(env, agent, seed)
        if agent.confidence(last) >= 0.95:
            right.append(env.problem.truly_best[agent.recommend(last)])
    assert len(right) > 50
    assert np.mean(right) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(right))


def near_tie(solution, theta):
    return 100 + [0.0, 0.01, 3.0][solution]


def noisy_near_tie(solution, theta, rng):
    return near_tie(solution, theta) + rng.standard_normal(3)[solution]


@pytest.mark.slow
@pytest.mark.parametrize("make", [following, toy])
@pytest.mark.parametrize("zone", [{"tolerance": 0.5}, {"relative_tolerance": 0.005}])
def test_an_indifference_zone_ends_a_near_tie(make, zone):
    fields = {"solutions": range(3), "simulate": noisy_near_tie, "mean": near_tie, "budget": 3000}
    problems = {"strict": make(**fields), "tolerant": make(**fields, **zone)}
    strict, tolerant = evaluate(problems, "descent", runs=12, jobs=1, stop_confidence=0.95)
    assert tolerant["mean_spent"] < 0.7 * strict["mean_spent"]
    assert (strict["pgs"], tolerant["pgs"]) == (None, 1)
    assert tolerant["pcs"] < 1


@pytest.mark.parametrize("make", [following, toy])
def test_exact_ties_count_as_correct(make):
    def mean(solution, theta):
        return 9.0 * (solution == 2) + (0.1 + 0.2 if solution == 3 else 0.3)

    def simulate(solution, theta, rng):
        return mean(solution, theta) + rng.standard_normal(5)[solution]

    problem = make(simulate=simulate, mean=mean)
    assert evaluate(problem, "descent", runs=10, jobs=1)[0]["pcs"] == 1
    env = AllocationEnv(problem, reward="terminal")
    play(env, osar_agents.make("descent"))
    assert env.value() > 0.99


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["descent", OLD_PPO, "ppo", "two-stage", "uniform"])
def test_awkward_outputs_and_budgets_are_handled(name):
    def exact(solution, theta, rng):
        return abs(solution - 3) + theta[0]

    cases = [
        (following(simulate=lambda *_: 5.0), None),
        (following(simulate=lambda s, t, rng: float(rng.random() < 0.1)), None),
        (following(simulate=exact, variance=0), 1),
        (following(simulate=lambda *run: 1e90 * exact(*run)), 1),
        (following(simulate=lambda *run: 1e9 - 1e-3 * exact(*run), maximize=True), 1),
        (following(simulate=exact, budget=26), 1),
        (following(simulate=exact, solutions=range(2, 202), budget=900), 1),
        (toy(True, (0.3, 160), simulate=exact, initial_observations=1, design="posterior"), 1),
    ]
    for problem, best in cases:
        env, agent = AllocationEnv(problem), osar_agents.make(name)
        last = play(env, agent)
        assert last["budget_left"][0] < 1
        assert env.preference().sum() == pytest.approx(1)
        # Pooled sample means, which two of these agents use, mix θ's effect into the comparison.
        # And `ppo` picks by its network alone, which may take the runner-up among 200 solutions.
        if best is not None and name in ("descent", OLD_PPO):
            assert agent.recommend(last) == best
