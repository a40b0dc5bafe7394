"""What each family makes of a run's draws."""

import numpy as np
import pytest

from osar_env.families import (
    Arrivals,
    Bernoulli,
    Beta,
    Categorical,
    Empirical,
    Exponential,
    Gamma,
    Lognormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Records,
    Weibull,
)
from osar_env.families.draws import Draws
from tests.support import assert_mean

FAMILIES = [
    (Exponential(), [3.0]),
    (Poisson(), [2.5]),
    (Bernoulli(), [0.2]),
    (Normal(variance=4), [-1.0]),
    (Normal(), [1e6, 4.0]),
    (Gamma(), [3.0, 2.0]),
    (Lognormal(), [0.5, 0.3]),
    (Beta(), [0.3, 8.0]),
    (Weibull(), [2.0, 1.5]),
    (NegativeBinomial(), [4.0, 0.5]),
]
LEVELS = (np.arange(100_000) + 0.5) / 100_000


def each_alone(family, values, theta):
    """(told, n): the deviations of n runs with one draw each."""
    thetas = np.tile(np.array(theta, float)[:, None], len(values))
    return family.deviations(Draws(values, np.ones(len(values), int)), thetas)


def quantiles(family, theta):
    return family.to_scipy(theta).ppf(LEVELS)


@pytest.mark.parametrize(("family", "theta"), FAMILIES, ids=str)
def test_a_regression_on_the_deviations_has_the_slope_of_the_expectation(family, theta):
    median = np.median(quantiles(family, theta))

    def output(values):
        return np.arctan(values - median)

    values = quantiles(family, theta)
    deviations = each_alone(family, values, theta)
    assert deviations.mean(axis=1) == pytest.approx(0, abs=2e-3 * deviations.std())
    design = np.vstack([deviations, np.ones(len(values))]).T
    slopes = np.linalg.lstsq(design, output(values))[0][:-1]
    for slope, step in zip(slopes, 0.02 * np.diag(np.minimum(np.abs(theta), 4)), strict=False):
        above, below = (output(quantiles(family, theta + way * step)).mean() for way in (1, -1))
        assert slope == pytest.approx((above - below) / (2 * step.sum()), rel=0.02, abs=3e-4)


@pytest.mark.parametrize(("family", "theta"), FAMILIES, ids=str)
def test_the_moments_are_scipys(family, theta):
    column, step = np.array(theta)[:, None], np.eye(len(theta))[0] * 1e-4
    exact = family.to_scipy(theta)
    assert np.hstack(family.moments(column)) == pytest.approx([exact.mean(), exact.var()])
    slope = (family.to_scipy(theta + step).mean() - exact.mean()) / 1e-4
    assert family.mean_slope(column) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(
    ("family", "theta"),
    [(Categorical([1, 5, 7]), [0.2, 0.3, 0.5]), (Arrivals(3), [2.0, 5.0, 1.0, 0.3])],
    ids=str,
)
def test_labels_and_cycles_show_the_theta_that_they_were_drawn_under(family, theta):
    other = np.array(theta) + np.append([0.1, -0.1], np.zeros(len(theta) - 2))
    values = family.sample(other, 20_000, np.random.default_rng(0))
    deviations = each_alone(family, values, theta)
    assert_mean(deviations.T, (other - theta)[: len(deviations)])


@pytest.mark.parametrize("kind", ["numbers", "labels", "rows"])
def test_with_no_family_a_deviation_is_the_draws_influence_on_the_summaries(kind):
    rng, family = np.random.default_rng(0), Empirical()
    values = np.sort(rng.gamma(2, 3, 5))
    if kind == "labels":
        values = family.encode(np.array(list("abcde"), dtype=object))
    if kind == "rows":
        family = Records(["x", "y", "kind"])
        values = family.encode({"x": values, "y": rng.random(5), "kind": list("aabab")})
    summaries, shares = family.summariser(values), rng.dirichlet(np.full(5, 5.0))
    deviations = each_alone(family, values, [*summaries(shares), 0.0])
    for value, moved in enumerate(shares + 1e-6 * (np.eye(5) - shares)):
        influence = (summaries(moved) - summaries(shares)) / 1e-6
        assert deviations[:, value] == pytest.approx(influence[: len(deviations)], abs=1e-3)


def test_runs_of_different_lengths_are_summed_apart():
    draws = Draws(np.array([1.0, 2.0, 4.0, 8.0]), np.array([3, 1]))
    assert Exponential().deviations(draws, np.array([[2.0, 3.0]]))[0] == pytest.approx([1, 5])
