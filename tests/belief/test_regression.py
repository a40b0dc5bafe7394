import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import osar_agents
from osar_env import AllocationEnv, DataWarning, Source
from osar_env.belief.ridge import border
from osar_env.belief.ridge.kernel_fit import fit_kernels
from osar_env.belief.ridge.plug_in import PlugInBelief
from osar_env.belief.ridge.prediction import Kept
from osar_env.families import Exponential
from tests.reference import regression as reference
from tests.support import observations, play, toy


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make("OSAR/Synthetic-v0", scenario="scenario-1"),
        lambda: gym.make("OSAR/Random-v0", means="rough"),
        lambda: AllocationEnv(toy(variance=None, budget=2000)),
    ],
)
def test_recursive_regression_equals_the_direct_formula(make):
    env, agent = make(), osar_agents.make("osar+")
    agent.observe(play(env, agent))
    outputs, fit = agent.belief.outputs, agent.belief.regression.fit
    for i, losses in enumerate(outputs.losses):
        noise = outputs.variances[i] / outputs.counts[i]
        direct = reference.ridge(agent.description.unit_points, losses, noise, *np.array(fit)[:, i])
        assert agent.belief.losses[i] == pytest.approx(direct, abs=1e-3 * np.sqrt(noise.min()))


def test_the_fit_is_likelier_than_its_neighbours_on_the_grid():
    rng = np.random.default_rng(0)
    points, noise = rng.random((40, 2)), rng.uniform(0.01, 0.1, (1, 40))
    losses = 7 + np.sin(5 * points.sum(axis=1)) + np.sqrt(noise) * rng.standard_normal(40)
    fit = np.ravel(fit_kernels(points, losses, noise))

    def likelihood(constant, amplitude, length):
        covariance = reference.gram(points, points, amplitude, length) + np.diag(noise[0])
        return stats.multivariate_normal(np.full(40, constant), covariance).logpdf(losses[0])

    for factors in np.diag([0.01, 10**0.25 - 1, 0.5]) + 1:
        assert likelihood(*fit) > max(likelihood(*fit * factors), likelihood(*fit / factors))


def on_a_bound(truth):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        sources = [Source(name, Exponential(), bounds=(1, 2), pool=[truth] * 500) for name in "ab"]
    return toy(sources=sources, design="grid", design_size=25, mean=None, best=0)


@pytest.mark.parametrize(
    ("problem", "tolerance"),
    [
        (toy(True, design_size=6), 1e-5),
        (toy(True, design_size=6, variance=lambda solution, theta: theta[0] ** 4), 1e-5),
        (toy(True, design_size=8, variance=None), 1e-5),
        (on_a_bound(9.0), 1e-4),  # The MAP is a corner, and a design point too.
        (replace(toy(True, design_size=200), budget=1500), 1e-3),  # A singular Gram matrix.
        (toy(True, design_size=6, budget=25_000), 2e-2),  # Old MAPs have been merged.
    ],
)
def test_nystrom_equals_proposition_3(problem, tolerance):
    env = AllocationEnv(problem)
    belief, space = PlugInBelief(env.description), problem.space
    batches, before = [], None
    for observation in observations(env, osar_agents.make("uniform")):
        belief.update(observation)
        outputs = belief.outputs
        if (batch := outputs.batch) is not None:
            known = problem.variance is not None and before is not None
            batches.append((batch, (before if known else outputs.variances)[:, -1]))
        before = outputs.variances
    design = env.description.unit_points
    centres = np.vstack([design, space.to_unit(observation["moving_point"])])
    thetas = np.vstack([env.ledger.points, space.halton(7) * 0.99 + 0.02])
    for i in range(3):
        past = [(b, variances[i]) for b, variances in batches if b.counts[i]]
        exact = reference.nystrom(
            centres,
            np.vstack([design, [space.to_unit(b.point) for b, _ in past]]),
            np.r_[outputs.losses[i, :-1], [b.losses[i] for b, _ in past]],
            np.r_[(outputs.variances / outputs.counts)[i, :-1], [v / b.counts[i] for b, v in past]],
            *np.array(belief.regression.fit)[:, i],
            space.to_unit(thetas),
        )
        assert belief.regression.predict(thetas)[i] == pytest.approx(exact, abs=tolerance)
        assert belief.losses[i] == pytest.approx(exact[: len(centres)], abs=tolerance)
    assert (len(batches) > border.MAX_PAST_POINTS) == (problem.budget > 10_000)
    assert belief.preference().sum() == pytest.approx(1)


def test_many_predictions_equal_few_and_their_features_equal_the_formula():
    env, agent = gym.make("OSAR/SyntheticContinuous-v0"), osar_agents.make("osar++")
    agent.observe(play(env, agent))
    space, regression = agent.description.space, agent.belief.regression
    thetas = space.halton(601)
    losses, features = regression.predict_and_average(thetas.T.copy())
    singly = np.hstack([regression.predict(theta[None]) for theta in thetas])
    assert losses == pytest.approx(singly, abs=1e-6)
    expected = [
        basis.inverse @ reference.gram(basis.pivots, space.to_unit(thetas), 1, basis.length)
        for basis, *_ in regression.groups
    ]
    assert features == pytest.approx(np.vstack(expected).mean(axis=1), abs=1e-8)


def test_kept_correlations_predict_the_same_as_the_map_moves():
    env, kept = gym.make("OSAR/SyntheticContinuous-v0", budget=2000), Kept()
    belief = PlugInBelief(env.unwrapped.description)
    rows = env.unwrapped.description.space.halton(70).T.copy()
    for observation in observations(env, osar_agents.make("uniform")):
        belief.update(observation)
        predict = belief.regression.predict_rows
        assert predict(rows, kept) == pytest.approx(predict(rows), abs=1e-9)


def test_the_preference_does_not_depend_on_how_often_it_is_asked_for():
    env = gym.make("OSAR/Random-v0", continuous=True)
    seen, often = [], None
    for observation in observations(env, osar_agents.make("two-stage")):
        often = often or PlugInBelief(env.unwrapped.description)
        often.update(observation)
        seen.append(observation)
        once = PlugInBelief(env.unwrapped.description)
        for earlier in seen:
            once.update(earlier)
        assert often.preference() == pytest.approx(once.preference())


def test_the_variance_at_the_map_is_that_of_the_recent_half():
    values = []

    def simulate(solution, theta, rng):
        values.append(rng.normal(1e6, 1 + len(values) / 20))
        return values[-1]

    env = AllocationEnv(toy(True, simulate=simulate, variance=None))
    belief, runs = PlugInBelief(env.description), np.zeros(env.description.cell_shape)
    belief.update(env.reset(seed=0)[0])
    runs[0, -1] = 2
    for _ in range(19):  # With the initial two, 40 runs.
        belief.update(env.step(env.description.action([3, 3], runs))[0])
    assert belief.outputs.variances[0, -1] == pytest.approx(np.var(values[-20:], ddof=1), rel=1e-6)
