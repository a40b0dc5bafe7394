"""The posterior that needs no bounds, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from osar_env import Source
from osar_env.belief.inputs.joint import posterior_quantiles
from osar_env.belief.inputs.tracking import TrackedPosterior
from osar_env.core.space import ParameterSpace, unit_halton
from osar_env.families import Bernoulli, Exponential, Normal, Poisson

LEVELS = np.array([0.025, 0.2, 0.5, 0.8, 0.975])


def normal_marginals(x):
    n, squares = len(x), len(x) * x.var()
    mean = stats.t(n - 3, x.mean(), np.sqrt(squares / n / (n - 3)))
    return [mean, stats.invgamma((n - 3) / 2, scale=squares / 2)]


CASES = [
    (Exponential(), [4e5], None, lambda x: [stats.invgamma(len(x) - 1, scale=x.sum())]),
    (Poisson(), [0.02], None, lambda x: [stats.gamma(x.sum() + 1, scale=1 / len(x))]),
    (
        Poisson(),
        [3.0],
        stats.gamma(50, scale=0.2),
        lambda x: [stats.gamma(x.sum() + 50, scale=1 / (len(x) + 5))],
    ),
    (Bernoulli(), [0.97], None, lambda x: [stats.beta(x.sum() + 1, len(x) - x.sum() + 1)]),
    (Normal(variance=4), [-300], None, lambda x: [stats.norm(x.mean(), 2 / np.sqrt(len(x)))]),
    (Normal(), [50, 0.01], None, normal_marginals),
]


@pytest.mark.parametrize(("family", "truth", "prior", "exact"), CASES)
def test_quantiles_follow_the_exact_posterior_as_data_arrive(family, truth, prior, exact):
    source = Source("x", family, prior=prior).model
    space, data = ParameterSpace([source]), family.sample(truth, 10**5, np.random.default_rng(1))
    posterior, uniforms = TrackedPosterior(space), unit_halton(8192, len(truth))
    for size in (12, 40, 41, 3000, 10**5):
        totals = source.totals(data[:size])[None]
        posterior.update(totals, {})
        for draws in (posterior.quantiles(uniforms), posterior_quantiles(space, totals, uniforms)):
            for column, marginal in zip(draws.T, exact(data[:size]), strict=True):
                assert marginal.cdf(np.quantile(column, LEVELS)) == pytest.approx(LEVELS, abs=0.01)


def test_a_bound_cuts_the_posterior():
    source = Source("x", Normal(variance=1), bounds=(0, 1e6)).model
    posterior = TrackedPosterior(ParameterSpace([source]))
    posterior.update(source.totals(np.full(25, -0.2))[None], {})
    exact = stats.truncnorm(1, np.inf, loc=-0.2, scale=0.2)
    assert exact.cdf(posterior.quantiles(LEVELS[:, None])[:, 0]) == pytest.approx(LEVELS, abs=0.01)
