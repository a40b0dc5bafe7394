"""`Belief` is the same on every design."""

import ast
import copy

import numpy as np
import pytest
from scipy import stats

import osar_agents
import osar_env
from osar_env import Agent, AllocationEnv, Belief, EpisodeError, InputError, Source, evaluate
from osar_env.families import Exponential
from osar_env.problems import NAMES
from tests.support import (
    OLD_PPO,
    ROOT,
    assert_mean,
    assert_same,
    following,
    observations,
    play,
    toy,
    toy_mean,
    toy_simulate,
)

DESIGNS = {"finite": toy, "fixed": lambda **changes: toy(True, **changes), "following": following}
each_design = pytest.mark.parametrize("make", DESIGNS.values(), ids=DESIGNS)


def belief_of(problem, seed=0):
    env = AllocationEnv(problem)
    belief = Belief(env.description)
    for observation in observations(env, osar_agents.make("uniform"), seed):
        belief.update(observation)
    return belief, observation


def negated(solution, theta, rng):
    return -toy_simulate(solution, theta, rng)


@each_design
@pytest.mark.parametrize("maximize", [False, True])
def test_shapes_and_predictions(make, maximize):
    simulate, sign = (negated, -1) if maximize else (toy_simulate, 1)
    belief, _ = belief_of(make(budget=3000, simulate=simulate, maximize=maximize, variance=None))
    rng, thetas = (
        np.random.default_rng(0),
        np.array([[1.5, 1.5], [1.55, 1.45], [1.55, 1.55], [1.45, 1.5]]),
    )
    means, deviations, noise = belief.predict(thetas)
    exact = sign * np.array(
        [[toy_mean(solution, theta) for theta in thetas] for solution in (2, 3, 4)]
    )
    assert means.shape == deviations.shape == noise.shape == (3, 4)
    assert (abs(means - exact) < 4 * deviations).all() and deviations.max() < 0.4
    assert noise == pytest.approx(1, abs=0.4)
    drawn = belief.draw_means(np.tile(thetas[0], (2000, 1)), rng)
    assert_mean(drawn.T, means[:, 0])
    assert drawn.std(axis=1) == pytest.approx(deviations[:, 0], rel=4 / np.sqrt(4000))
    gaps, worth = belief.gaps(), belief.worth()
    assert (abs(gaps.means - [1, 0, 1]) <= 4 * gaps.deviations).all() and gaps.deviations[1] == 0
    assert (belief.recommendation(), belief.preference().sum()) == (1, pytest.approx(1))
    assert belief.confidence() == belief.good_enough()[1] > 0.9
    assert [np.shape(part) for part in worth] == [(2,), (3,), (3,), (5,), ()]
    on_data, on_runs = worth.split(50, [True, False])
    assert (on_data[1], on_data.sum() + on_runs.sum()) == (0, pytest.approx(50))


@pytest.mark.parametrize("support", [{}, {"bounds": (1e-3, 1e3)}])
def test_the_input_posterior_honours_a_prior(support):
    source = Source("x", Exponential(), truth=1.5, prior=stats.invgamma(300, scale=900), **support)
    belief, last = belief_of(toy(sources=[source], simulate=lambda *_: 0.0, mean=None, budget=200))
    count, total, _ = last["source_totals"][0]
    exact = stats.invgamma(300 + count, scale=900 + total)
    assert belief.mode() == pytest.approx((900 + total) / (301 + count), rel=1e-3)
    assert belief.intervals(0.9)[0] == pytest.approx(exact.ppf([0.05, 0.95]), rel=3e-3)
    assert_mean(belief.draws(4000, np.random.default_rng(0)), exact.mean())


@each_design
def test_asking_changes_nothing(make):
    env, agent, rng = AllocationEnv(make()), osar_agents.make("descent"), np.random.default_rng(0)
    undisturbed = play(env, agent)
    for observation in observations(env, agent):
        agent.belief.update(copy.deepcopy(observation))
        agent.belief.predict(agent.belief.draws(3, rng))
        agent.belief.gaps()
        agent.belief.preference()[:] = 0
    assert_same(observation, undisturbed)


def test_mistakes_name_their_cause():
    env = AllocationEnv(toy())
    belief = Belief(env.description)
    with pytest.raises(EpisodeError, match="until update"):
        belief.preference()
    belief.update(env.reset(seed=0)[0])
    for call, message in [
        (lambda: Belief(env), "description"),
        (lambda: belief.predict([1, 2, 3]), r"shape \(n, 2\)"),
        (lambda: belief.predict([1, -2]), "b mean cannot be -2"),
        (lambda: belief.action([1, 1], [1]), "each of 3 solutions"),
        (lambda: belief.update(AllocationEnv(following()).reset(seed=0)[0]), "not from the env"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


class Even(Agent):
    def act(self, observation):
        return np.ones(self.description.action_size, dtype=np.float32)


class AsksOnlyAtTheEnd(Even):
    def recommend(self, observation):
        return self.belief.recommendation()


class NoAgentAtAll:
    def act(self, observation):
        return np.ones(observation["counts"].size + 2, dtype=np.float32)


@each_design
def test_an_agent_that_only_acts_recommends_with_it(make):
    env, agent = AllocationEnv(make(budget=300), estimator="integrated"), Even()
    last = play(env, agent)
    assert agent.confidence(last) == env.preference()[agent.recommend(last)]
    assert_same(agent.belief.preference(), env.preference())
    found = evaluate(make(budget=160), [Even, AsksOnlyAtTheEnd, NoAgentAtAll], runs=8, jobs=1)
    assert [(result["runs"], result["pcs"]) for result in found] == [(8, found[0]["pcs"])] * 3


def test_the_example_agent_is_short_and_plays_every_kind_of_problem():
    path = ROOT / "examples/own_agent.py"
    (agent,) = [node for node in ast.parse(path.read_text()).body if isinstance(node, ast.ClassDef)]
    assert agent.end_lineno - agent.lineno < 20
    names = [name for name in NAMES if not name.startswith(("regimes/", "procedural/", "food"))]
    results = evaluate(names, f"{path}:MostlyData", runs=1, jobs=1)
    assert [result["runs"] for result in results] == [1] * len(names)


@pytest.mark.parametrize(
    "name",
    [
        "agents/thompson.py",
        "agents/classical.py",
        "agents/descent.py",
        "agents/halving.py",
        "examples/own_agent.py",
    ],
)
def test_it_is_written_on_public_names_alone(name):
    public = {("osar_env", name) for name in osar_env.__all__}
    for node in ast.walk(ast.parse((ROOT / name).read_text())):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("osar")):
            assert {(node.module, alias.name) for alias in node.names} <= public
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("osar") for alias in node.names)
        if (
            isinstance(node, ast.Attribute)
            and node.attr.startswith("_")
            and node.attr != "_replace"
        ):
            assert ast.unparse(node.value) == "self"


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("osar+", toy),
        ("osar++", DESIGNS["fixed"]),
        *(("descent", m) for m in DESIGNS.values()),
        pytest.param(OLD_PPO, toy, id="a view"),
        ("ppo", following),
        ("bico", toy),
    ],
)
def test_a_caller_may_reuse_its_arrays(name, make):
    env, agent = AllocationEnv(make(budget=400, variance=None)), osar_agents.make(name)
    expected = play(env, agent)
    (reused, _), terminated = env.reset(seed=0), False
    agent.reset(env.description, seed=0)
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(reused))
        for key, values in observation.items():
            reused[key][:] = values
    assert_same(reused, expected)
