"""The posteriors of censored data and of the families that no two statistics sum up."""

import numpy as np
import pytest
from scipy import stats

from osar_env import AllocationEnv, Belief, InputError, Problem, Source
from osar_env.belief.inputs.raw import raw_posterior
from osar_env.core.space import unit_halton
from osar_env.families import (
    Beta,
    Categorical,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Weibull,
)
from osar_env.families.sample import Sample, value_counts
from tests.support import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
WEIBULL = Weibull(), [30, 1.6], lambda t: stats.weibull_min(t[1], scale=t[0])
COUNTS = NegativeBinomial(), [4, 0.5], lambda t: stats.nbinom(1 / t[1], 1 / (1 + t[0] * t[1]))
BETA = Beta(), [0.3, 8], lambda t: stats.beta(t[0] * t[1], (1 - t[0]) * t[1])
CASES = [
    *((*case, censored) for case in (WEIBULL, COUNTS, BETA) for censored in (False, True)),
    (Exponential(), [20], lambda t: stats.expon(scale=t[0]), True),
    (Poisson(), [5], lambda t: stats.poisson(t[0]), True),
    (Gamma(), [20, 3], lambda t: stats.gamma(t[1], scale=t[0] / t[1]), True),
    (Lognormal(), [2, 0.5], lambda t: stats.lognorm(t[1] ** 0.5, scale=np.exp(t[0])), True),
    (Normal(), [50, 9], lambda t: stats.norm(t[0], t[1] ** 0.5), True),
]
cases = pytest.mark.parametrize(("family", "theta", "distribution", "censored"), CASES)


def belief_of(source):
    env = AllocationEnv(
        Problem([0, 1], [source], lambda x, inputs: x, budget=50, design="posterior")
    )
    belief = Belief(env.description)
    belief.update(env.reset(seed=0)[0])
    return belief


def drawn(distribution, size, censored, rng):
    """With `censored`, a value that reaches its upper quartile is cut there."""
    values = distribution.rvs(size, random_state=rng).astype(float)
    limit = distribution.ppf(0.75) if censored else np.inf
    return Sample(np.minimum(values, limit), values < limit)


@cases
def test_a_posterior_equals_quadrature(family, theta, distribution, censored):
    values, failed = drawn(distribution(theta), 60, censored, np.random.default_rng(0))
    bounds = [(x / 3, 3 * x) if x != 50 else (45, 55) for x in theta]
    flags = failed if censored else None
    belief = belief_of(Source("x", family, bounds=bounds, observations=values, failed=flags))
    axes = [np.linspace(*ends, 240) for ends in bounds]
    model = distribution([axis[..., None] for axis in np.meshgrid(*axes, indexing="ij")])
    discrete = hasattr(model, "pmf")
    logs = (model.logpmf if discrete else model.logpdf)(values[failed]).sum(axis=-1)
    logs += (~failed).sum() * model.logsf(values.max() - discrete)[..., 0] if censored else 0
    weights = np.exp(logs - logs.max())
    peak = np.unravel_index(weights.argmax(), weights.shape)
    for p, axis in enumerate(axes):
        mass = np.moveaxis(weights, p, 0).reshape(len(axis), -1).sum(axis=1)
        ends = np.interp([0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), axis)
        assert belief.intervals()[p] == pytest.approx(ends, abs=0.025 * np.ptp(ends))
        assert belief.mode()[p] == pytest.approx(axis[peak[p]], abs=2 * (axis[1] - axis[0]))


@pytest.mark.slow
@cases
def test_intervals_without_bounds_cover_the_truth(family, theta, distribution, censored):
    rng, model, truth = (
        np.random.default_rng(1),
        Source("x", family, failed=[]).model,
        distribution(theta),
    )
    covered, levels = [], unit_halton(1024, len(theta))
    for _ in range(200):
        draws = raw_posterior(model, drawn(truth, 60, censored, rng)).quantiles(levels)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        covered.append((low <= theta) & (theta <= high))
    error = (0.95 * 0.05 / len(covered)) ** 0.5
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=3 * error)


def test_censored_modes_equal_scipys_fits():
    values, failed = drawn(WEIBULL[2](WEIBULL[1]), 80, True, np.random.default_rng(2))
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(values, ~failed), floc=0
    )
    mode = belief_of(Source("x", Weibull(), observations=values, failed=failed)).mode()
    assert mode == pytest.approx([scale, shape], rel=1e-3)
    fans = Source(
        "x", Exponential(), observations=[100, 300, 500, 500, 500], failed=[1, 1, 0, 0, 0]
    )
    assert belief_of(fans).mode() == pytest.approx([950])
    assert belief_of(fans).intervals()[0] == pytest.approx(
        1900 / stats.gamma(2).ppf([0.975, 0.025]), rel=0.03
    )


@pytest.mark.parametrize("prior", [None, [5, 1, 0.5]])
def test_labels_have_a_dirichlet_posterior(prior):
    seen = ["card"] * 12 + ["Cash"] * 6 + ["app"] * 2
    belief = belief_of(
        Source("x", Categorical(["card", "cash", "app"]), observations=seen, prior=prior)
    )
    weights = np.add([12, 6, 2], prior or 1)
    exact = stats.beta(weights, weights.sum() - weights).ppf([[0.025], [0.975]]).T
    assert belief.intervals() == pytest.approx(exact, abs=0.004)
    assert belief.draws(50, np.random.default_rng(0)).sum(axis=1) == pytest.approx(1)


def test_the_bootstrap_has_its_known_moments_and_covers_the_mean():
    rng, model = np.random.default_rng(3), Source("x", Empirical()).model
    values = rng.gamma(2, 5, 80).round()
    posterior = raw_posterior(model, Sample.of(values))
    means = np.array([np.dot(*posterior.draw(seed)[0].distribution()) for seed in range(2000)])
    points, counts, _ = posterior.support
    mean = np.average(points, weights=counts)
    assert (counts.sum(), mean) == (pytest.approx(90), pytest.approx(values.mean(), rel=0.02))
    assert_mean(means, mean)
    assert_mean((means - mean) ** 2, np.average((points - mean) ** 2, weights=counts) / 91)
    levels = unit_halton(1024, 5)
    assert np.quantile(posterior.quantiles(levels)[:, 0], [0.05, 0.95]) == pytest.approx(
        np.quantile(means, [0.05, 0.95]), abs=0.2 * means.std()
    )
    draws = (
        raw_posterior(model, Sample.of(rng.gamma(2, 5, 100))).quantiles(levels) for _ in range(200)
    )
    covered = [0.025 < np.mean(found[:, 0] < 10) < 0.975 for found in draws]
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / 200) ** 0.5)


def test_a_large_sample_is_merged_without_losing_its_mean_or_tail():
    values = np.random.default_rng(0).lognormal(0, 1.5, 100_000)
    points, counts = value_counts(values)
    assert len(points) <= 512 and points[-1] == values.max()
    assert points @ counts == pytest.approx(values.sum())
    assert points**2 @ counts == pytest.approx(values @ values, rel=1e-3)


def test_what_gives_no_posterior_is_named():
    with pytest.raises(InputError, match="too few different values that are not censored"):
        belief_of(Source("x", Weibull(), observations=[9] * 10, failed=[False] * 10))
    with pytest.raises(InputError, match="only a family can say how far beyond a censored"):
        Source("x", Empirical(), observations=[1, 2], failed=[True, False])
    with pytest.raises(InputError, match="for each of the 2 observations"):
        Source("x", Weibull(), observations=[1, 2], failed=[True])
    assert belief_of(Source("x", NegativeBinomial(), observations=[0] * 30)).intervals()[0, 0] < 0.1


@pytest.mark.parametrize("family", [Gamma(), Weibull(), Lognormal()])
def test_ten_skewed_values_and_no_bounds_keep_the_runs_within_reason(family):
    for seed in range(40):
        values = np.random.default_rng(seed).gamma(0.5, 10, 10)
        env = AllocationEnv(
            Problem(
                [0, 1], [Source("x", family, observations=values)], lambda x, inputs: x, budget=9
            )
        )
        assert env.reset(seed=0)[0]["run_points"].max() < 1000 * values.mean()
