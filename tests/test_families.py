import numpy as np
import pytest
from scipy import optimize, stats

from osar_env import Source
from osar_env.families import Bernoulli, Beta, Exponential, Gamma, Lognormal, Normal, Poisson
from tests.support import assert_mean

CASES = [
    (Exponential(), [(0.5, 4)], lambda t: stats.expon(scale=t[0])),
    (Poisson(), [(1, 9)], lambda t: stats.poisson(t[0])),
    (Bernoulli(), [(0.1, 0.8)], lambda t: stats.bernoulli(t[0])),
    (Beta(), [(0.1, 0.7), (1, 20)], lambda t: stats.beta(t[0] * t[1], (1 - t[0]) * t[1])),
    (Normal(variance=4), [(-3, 5)], lambda t: stats.norm(t[0], 2)),
    (Normal(), [(1e9 - 3, 1e9 + 3), (0.5, 4)], lambda t: stats.norm(t[0], t[1] ** 0.5)),
    (Gamma(), [(1, 5), (0.5, 6)], lambda t: stats.gamma(t[1], scale=t[0] / t[1])),
    (Lognormal(), [(-1, 2), (0.1, 2)], lambda t: stats.lognorm(t[1] ** 0.5, scale=np.exp(t[0]))),
]
pytestmark = pytest.mark.parametrize(("family", "bounds", "distribution"), CASES)


def log_likelihood(distribution, values):
    return (getattr(distribution, "logpdf", None) or distribution.logpmf)(values).sum()


def prepared(family, bounds):
    model = Source("x", family, bounds=bounds).model
    theta, other = (model.lower + share * (model.upper - model.lower) for share in (0.3, 0.8))
    return model, theta, other, model.family.sample(theta, 4000, np.random.default_rng(0))


def test_likelihood_ratio_equals_scipys(family, bounds, distribution):
    model, theta, other, values = prepared(family, bounds)
    ratio = np.subtract(model.family.coefficients(theta), model.family.coefficients(other))
    exact = log_likelihood(distribution(theta), values) - log_likelihood(
        distribution(other), values
    )
    assert model.totals(values) @ ratio == pytest.approx(exact, rel=1e-6)


def test_samples_have_the_stated_mean_and_statistics(family, bounds, distribution):
    model, theta, _, values = prepared(family, bounds)
    assert_mean(values, distribution(theta).mean())
    statistics = np.transpose(model.family.statistics(values))
    assert_mean(statistics, model.family.expected_statistics(theta))


@pytest.mark.parametrize("cut", [0.0, 0.6])
def test_no_search_beats_the_most_likely_parameters(family, bounds, distribution, cut):
    model, _, _, values = prepared(family, bounds)
    lower = model.lower + cut * (model.upper - model.lower)
    found = model.family.most_likely(model.totals(values)[1:] / len(values), lower, model.upper)
    searched = optimize.minimize(
        lambda u: -log_likelihood(distribution(lower + u * (model.upper - lower)), values),
        np.full(len(lower), 0.5),
        bounds=[(0, 1)] * len(lower),
        method="Nelder-Mead",
    )
    assert np.all((lower <= found) & (found <= model.upper))
    assert log_likelihood(distribution(found), values) >= -searched.fun - 1e-6
