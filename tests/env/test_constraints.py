import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv, InputError, Problem, Source, UnsuitableAgentError, evaluate
from osar_env.core.outputs import Constraint
from osar_env.families import Normal
from tests.support import play


def mean(level, theta):
    return {"cost": level, "cover": level - theta[0]}


def simulate(level, theta, rng):
    return {"cost": level, "cover": level - theta[0] + 0.05 * rng.standard_normal()}


def covering(bound=0, **source):
    """The least level that is at least θ + bound."""
    demand = Source("demand", Normal(variance=4), **({"truth": 2.4} | source))
    question = {"objective": "cost", "constraints": [f"cover >= {bound}"], "budget": 600}
    return Problem(range(6), [demand], simulate, mean=mean, **question)


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("served >= 0.8", ("served", (-1, 0.8))),
        ("served≥80%", ("served", (-1, 0.8))),
        ("30 >= wait in min", ("wait in min", (1, 30))),
        ("exit() <= 1e3", ("exit()", (1, 1000))),
    ],
)
def test_a_constraint_is_parsed_and_never_evaluated(text, parsed):
    assert Constraint.parsed(text)[:2] == parsed


@pytest.mark.parametrize("text", ["served", "a == 1", "1 < a < 2", "a <= b", "a <= 1+1", "1<2", 3])
def test_what_is_no_constraint_is_refused(text):
    with pytest.raises(InputError, match="A constraint is"):
        Constraint.parsed(text)


@pytest.mark.parametrize(("bound", "best"), [(0, 3), (1, 4), (-9, 0), (9, 5)])
def test_the_best_is_the_cheapest_feasible_or_else_the_nearest(bound, best):
    assert covering(bound).true_best == best


@pytest.mark.slow
def test_the_chance_of_being_feasible_is_the_input_posteriors():
    values = np.random.default_rng(0).normal(0, 2, 25)
    values += 2.8 - values.mean()
    agent = osar_agents.make("descent")
    play(AllocationEnv(covering(observations=values, closed=True)), agent)
    exact = stats.norm.cdf(np.arange(6), 2.8, 2 / 5)
    assert agent.belief.feasibility() == pytest.approx(exact, abs=0.04)
    assert agent.belief.preference() == pytest.approx(np.diff(exact, prepend=0), abs=0.04)


def test_the_reward_and_the_score_follow_the_constraint():
    for result in evaluate(covering(), ["descent", "halving"], runs=10, jobs=1):
        assert result["pcs"] == 1
    env, agent = AllocationEnv(covering(), reward="terminal"), osar_agents.make("descent")
    (observation, _), over = env.reset(seed=0), False
    agent.reset(env.description, seed=0)
    while not over:
        observation, reward, over, _, info = env.step(agent.act(observation))
    assert (info["best"], info["recommendation"]) == (3, 3) and reward > 0.9


@pytest.mark.parametrize("name", ["two-stage", "thompson", "osar++"])
def test_an_agent_that_would_ignore_a_constraint_declines(name):
    with pytest.raises(UnsuitableAgentError):
        play(AllocationEnv(covering()), osar_agents.make(name))
