"""What the belief learns from the runs' draws, where the right answer has a closed form.

The one source is exponential. Its 400 observations give θ the posterior mean `MEAN` and `VARIANCE`.
"""

import numpy as np
import pytest
from scipy import stats

from osar_env import AllocationEnv, OsarError, Problem, Source
from osar_env.belief.draws import block_deviations
from osar_env.families import Arrivals, Empirical, Exponential, Gamma, Records
from tests.reference import draws as plain
from tests.support import assert_mean

DATA = stats.expon.ppf((np.arange(400) + 0.5) / 400)
POSTERIOR = stats.invgamma(len(DATA) - 1, scale=DATA.sum())
MEAN, VARIANCE = POSTERIOR.stats()


def env_of(simulate, source=None, **options):
    source = source or Source("x", Exponential(), observations=DATA, closed=True)
    problem = Problem("ab", [source], simulate, budget=10**5, initial_simulations=0, **options)
    return AllocationEnv(problem, step_budget=1000)


def after(env, counts=(60, 60), seed=0):
    """The last observation."""
    env.reset(seed=seed)
    return env.step(env.description.action([0], np.array(counts)[:, None]))[0]


def gap_of(env):
    """The second's mean less the first's; its variance from the runs; and that from θ."""
    summary = env.belief.summary
    other, unit = 1 - summary.leader, summary.surface.scale.unit
    rivalry = summary.rivalry
    gap = np.diff(env.belief.central_losses)[0]
    return gap, unit**2 * rivalry.simulated[other], unit**2 * rivalry.by_term[other].sum()


def same_count(solution, inputs):
    return (3 if solution == "b" else 1) * inputs["x"].draw(5).mean()


def count_by_solution(solution, inputs):
    return 3 * inputs["x"].draw(20).mean() if solution == "b" else inputs["x"].draw(5).mean()


def unused_draws(solution, inputs):
    values = inputs["x"].draw(12 if solution == "b" else 6)
    return (3 if solution == "b" else 1) * values[:4].mean()


def random_count(solution, inputs):
    count = inputs.rng.poisson(6)
    return inputs["x"].draw(count * (3 if solution == "b" else 1)).sum() / 6


def until_a_deadline(solution, inputs):
    """The arrivals before a time are Poisson, with a mean of that time over θ."""
    clock, arrivals = inputs["x"].draw(), 0
    while clock < (8 if solution == "b" else 4):
        clock, arrivals = clock + inputs["x"].draw(), arrivals + 1
    return arrivals / 2


def one_value(solution, inputs):
    """The output at the draw is far from the expectation at that θ, which is 2 θ²."""
    return inputs["x"].draw() ** 2 * (1.0 if solution == "b" else 0.5)


CASES = {
    same_count: lambda theta: 2 * theta,
    count_by_solution: lambda theta: 2 * theta,
    unused_draws: lambda theta: 2 * theta,
    random_count: lambda theta: 2 * theta,
    until_a_deadline: lambda theta: 2 / theta,
    one_value: lambda theta: theta**2,
}
"""Each simulator, and the gap between its two solutions' means."""


@pytest.mark.parametrize("shares_seeds", [True, False])
@pytest.mark.parametrize("simulate", CASES, ids=lambda simulate: simulate.__name__)
def test_the_gap_its_error_and_the_doubt_about_theta_are_the_true_ones(simulate, shares_seeds):
    env, found = env_of(simulate, common_random_numbers=shares_seeds), []
    for seed in range(24):
        after(env, (150, 150), seed)
        found.append(gap_of(env))
    gaps, stated, by_theta = np.array(found).T
    true_gaps = CASES[simulate](POSTERIOR.ppf((np.arange(2000) + 0.5) / 2000))
    assert_mean(gaps, true_gaps.mean())
    # A variance from 24 normal values has the relative standard error √(2 / 24).
    assert np.mean((gaps - true_gaps.mean()) ** 2) < stated.mean() * (1 + 4 * np.sqrt(2 / 24))
    tolerance = 0.1 * true_gaps.var() + 4 * stats.sem(by_theta)  # The prior shrinks it a little.
    assert by_theta.mean() == pytest.approx(true_gaps.var(), abs=tolerance)


@pytest.mark.parametrize("shares_seeds", [True, False])
def test_the_draws_take_most_of_the_noise_out_of_a_comparison(shares_seeds):
    errors = {}
    for drawn in (True, False):
        after(env := env_of(same_count, drawn=drawn, common_random_numbers=shares_seeds))
        errors[drawn] = gap_of(env)[1]
    assert errors[True] < errors[False] / 3


def test_a_constrained_output_gains_the_same():
    def simulate(solution, inputs):
        return {"cost": 1.0 * (solution == "b"), "load": inputs["x"].draw(3).mean()}

    after(env := env_of(simulate, objective="cost", constraints=["load <= 1.05"]), (200, 200))
    assert env.belief.summary.chances.met[0, 0] == pytest.approx(POSTERIOR.cdf(1.05), abs=0.04)


@pytest.mark.parametrize("share_draws", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_deviations_equal_the_plain_ones(share_draws, seed):
    rng = np.random.default_rng(seed)
    blocks, solutions = map(
        np.ascontiguousarray, np.nonzero(rng.random((80, 4)) < [1, 0.7, 0.5, 0.3])
    )
    counts = rng.poisson(3 + 2 * solutions)
    walks = rng.standard_normal((80 if share_draws else len(blocks), 40)).cumsum(axis=1)
    sums = walks[blocks if share_draws else np.arange(len(blocks)), counts]
    found = block_deviations(solutions, blocks, sums[None], counts[None] + 1.0, 4, 80)
    expected = plain.block_deviations(solutions, blocks, sums, counts + 1.0, share_draws)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours[0], theirs, atol=1e-12)


def test_the_observation_has_the_mean_and_the_number_of_each_runs_draws():
    def simulate(solution, inputs):
        singly = [inputs["x"].draw() for _ in range(200)] if solution == "b" else []
        return np.mean([*singly, *inputs["x"].draw((2, 3)).ravel()])

    seen = after(env := env_of(simulate), (2, 1))
    assert env.observation_space.contains(seen)
    assert seen["run_draws"][:4, 0].tolist() == [6, 6, 206, -1]
    assert seen["run_drawn"][:3, 0] == pytest.approx(seen["run_outputs"][:3])
    assert "run_drawn" not in after(env_of(simulate, drawn=False))


def test_a_model_that_has_samplers_of_its_own_tells_nothing():
    def simulate(solution, inputs):
        return inputs["x"].draw() + inputs.rng.exponential(inputs["x"].parameters["mean"])

    assert (after(env_of(simulate))["run_draws"] == -1).all()


def linked(size):
    return np.exp(
        0.3 * np.convolve(stats.norm.rvs(size=size, random_state=0), 0.7 ** np.arange(9))[:size]
    )


SOURCES = {
    "no family": (Empirical(), DATA[np.random.default_rng(0).permutation(400)], lambda x: x),
    "linked": (Empirical(), linked(400), lambda x: x),
    "labels": (Empirical(), list("abcab" * 9), lambda x: 1.0 + (x == "a")),
    "gamma": (Gamma(), DATA[np.random.default_rng(0).permutation(400)], lambda x: x),
    "rows": (Records(["x", "y"]), {"x": DATA[:40], "y": list("ab" * 20)}, lambda row: 9 * row["x"]),
    "cycles": (Arrivals(3), np.random.default_rng(0).poisson(3, (30, 3)), lambda x: len(x) / 9),
}


@pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
@pytest.mark.parametrize("name", SOURCES)
def test_any_source_is_centred_although_the_run_stops_on_what_it_drew(name):
    family, observations, size_of = SOURCES[name]

    def simulate(solution, inputs):
        total = 0.0
        while total < 3:
            total += size_of(inputs["x"].draw())
        return total

    env = env_of(simulate, Source("x", family, observations=observations, closed=True))
    seen = after(env, (1000, 0))
    counts = seen["run_draws"][:1000]
    sums = counts * (seen["run_drawn"] - seen["run_points"])[:1000]
    assert (counts[:, 0] > 0).all()
    assert_mean(sums[:, counts[0] > 0], 0)


def reporting(change=lambda total, count: (total, count), name="x"):
    def simulate(solution, theta, rng):
        values = rng.exponential(theta[0], 20)
        total, count = change(values.sum(), 20)
        return {
            "cost": (3 if solution == "b" else 1) * values.mean(),
            f"drawn total of {name}": total,
            f"drawn count of {name}": count,
        }

    return simulate


@pytest.mark.parametrize("objective", [None, "cost"])
def test_a_simulator_that_takes_theta_may_report_its_draws(objective):
    after(env := env_of(reporting(), drawn=True, objective=objective))
    gap, _, by_theta = gap_of(env)
    assert gap == pytest.approx(2 * MEAN, rel=0.01)
    assert by_theta == pytest.approx(4 * VARIANCE, rel=0.15)


@pytest.mark.parametrize(
    ("simulate", "options", "cause"),
    [
        (reporting(lambda total, count: (60 * total, count)), {}, "'x' is not centred.* above"),
        (reporting(lambda total, count: (total / count, count)), {}, "'x' is not centred.* below"),
        (reporting(lambda total, count: (1.2 * total, count)), {}, "'x' is not centred"),
        (reporting(lambda total, count: (total, -count)), {}, "count of at least 0"),
        (reporting(lambda total, count: (np.nan, count)), {}, "needs both"),
        (reporting(lambda total, count: ([1, 2], count)), {}, "one number for each run"),
        (reporting(name="y"), {}, "names no source"),
        (reporting(), {"drawn": None}, "drawn=True"),
    ],
)
def test_a_report_that_cannot_be_right_is_refused_and_nothing_is_spent(simulate, options, cause):
    env = env_of(simulate, **{"drawn": True} | options)
    with pytest.raises(OsarError, match=cause):
        after(env, (300, 300))
    assert env.ledger.spent == 0
