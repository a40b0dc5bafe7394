import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from osar_env import AllocationEnv, Source
from osar_env.belief.inputs.joint import DesignPosterior
from osar_env.belief.inputs.source_posterior import SourcePosterior
from osar_env.families import Bernoulli, Exponential, Normal
from tests.support import toy

LEVELS = np.array([0.001, 0.025, 0.3, 0.5, 0.9, 0.999])


def assert_quantiles(posterior, cdf):
    """Each level is met to 0.2% of probability, and each tail to 3% of itself."""
    errors = np.abs(cdf(posterior.quantiles(LEVELS[:, None])[:, 0]) - LEVELS)
    assert np.all(errors <= np.minimum(0.002, 0.03 * np.minimum(LEVELS, 1 - LEVELS)))


@pytest.mark.parametrize(("count", "mean"), [(5, 1.0), (100, 2.9), (1e6, 1.7)])
@pytest.mark.parametrize("bounds", [(1, 3), (1e-2, 1e4)])
def test_exponential_posterior_is_a_truncated_inverse_gamma(count, mean, bounds):
    model = Source("x", Exponential(), bounds=bounds).model
    posterior = SourcePosterior(model, (count, count * mean, 0))
    exact = stats.invgamma(count - 1, scale=count * mean)
    low, high = exact.cdf(bounds)
    assert posterior.mode[0] == pytest.approx(mean)
    assert_quantiles(posterior, lambda x: (exact.cdf(x) - low) / (high - low))


@pytest.mark.parametrize("mean", [-50.0, 1.3, 300.0])
def test_sampling_stays_right_far_out_in_a_tail(mean):
    model = Source("x", Normal(variance=1), bounds=(0, 1)).model
    posterior = SourcePosterior(model, tuple(model.totals(np.full(400, mean))))
    assert posterior.mode[0] == np.clip(mean, 0, 1)
    assert_quantiles(posterior, stats.truncnorm(-mean * 20, (1 - mean) * 20, mean, 0.05).cdf)


@pytest.mark.parametrize(("count", "ones"), [(0, 0), (20, 4), (5000, 1111), (50, 0)])
def test_a_prior_gives_the_conjugate_posterior(count, ones):
    model = Source("x", Bernoulli(), bounds=(0.1, 0.3), prior=stats.beta(1.5, 1.5)).model
    posterior = SourcePosterior(model, (count, ones, 0))
    exact = stats.beta(1.5 + ones, 1.5 + count - ones)
    low, high = exact.cdf([0.1, 0.3])
    assert posterior.mode[0] == pytest.approx(
        np.clip((ones + 0.5) / (count + 1), 0.1, 0.3), abs=1e-7
    )
    assert_quantiles(posterior, lambda x: (exact.cdf(x) - low) / (high - low))


@pytest.mark.parametrize("prior", [None, lambda mean, variance: 0 * mean * variance])
def test_normal_with_unknown_variance_has_student_and_inverse_gamma_marginals(prior):
    rng = np.random.default_rng(0)
    values = rng.normal(5, 2, 30)
    model = Source("x", Normal(), bounds=[(-5, 15), (0.1, 60)], prior=prior).model
    posterior = SourcePosterior(model, tuple(model.totals(values)))
    draws, squares = posterior.quantiles(rng.random((20_000, 2))), 30 * values.var()
    assert posterior.mode == pytest.approx([values.mean(), values.var()], rel=1e-6)
    student = stats.t(27, values.mean(), np.sqrt(squares / 30 / 27))
    assert stats.kstest(draws[:, 0], student.cdf).pvalue > 1e-3
    assert stats.kstest(draws[:, 1], stats.invgamma(13.5, scale=squares / 2).cdf).pvalue > 1e-3


def test_finite_posterior_and_empirical_divergence_under_a_prior():
    grid, prior, values = np.array([1.0, 2.0, 3.0]), np.array([1, 1, 100]), np.tile([0.5, 3.5], 5)
    source = Source("x", Exponential(), grid=grid, prior=prior, observations=values)
    env = AllocationEnv(toy(sources=[source], mean=None, simulate=lambda s, theta, rng: 0.0))
    posterior = DesignPosterior(env.description)
    posterior.update(observation := env.reset(seed=0)[0])
    log_likelihoods = stats.expon(scale=grid[:, None]).logpdf(values).sum(axis=1)
    assert posterior.probabilities == pytest.approx(softmax(log_likelihoods + np.log(prior)))
    assert posterior.mode == 2
    # The middle point is likelier than the MAP, so its negative divergence is read as 0.
    assert log_likelihoods[1] > log_likelihoods[2]
    expected = [(log_likelihoods[2] - log_likelihoods[0]) / 10, 0, 0]
    assert posterior.divergences(observation["source_totals"])[0] == pytest.approx(expected)
