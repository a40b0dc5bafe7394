import numpy as np
import pytest
from scipy import integrate, stats

from osar_env.belief.preference import integrated_preference, plug_in_preference


def test_tied_solutions_share_a_point():
    losses = np.array([[0.0, 1.0, 5.0], [0.0, 2.0, 4.0], [1.0, 3.0, 6.0]])
    assert plug_in_preference(losses, np.array([0.5, 0.3, 0.2])) == pytest.approx([0.55, 0.45, 0])


@pytest.mark.parametrize(("k", "tolerance"), [(2, 1e-7), (3, 0.02), (8, 0.03)])
def test_integrated_preference_is_close_to_quadrature(k, tolerance):
    rng = np.random.default_rng(k)
    grid = np.linspace(-25, 25, 20_001)
    for _ in range(20):
        means, deviations = rng.standard_normal((k, 1)), rng.uniform(0.3, 2, (k, 1))
        normals = stats.norm(means, deviations)
        above = normals.logsf(grid)
        exact = integrate.trapezoid(normals.pdf(grid) * np.exp(above.sum(axis=0) - above), grid)
        found = integrated_preference(means, deviations**2, np.ones(1))
        assert found == pytest.approx(exact, abs=tolerance)
        assert found.sum() == pytest.approx(1)


@pytest.mark.parametrize(("k", "tolerance"), [(4, 0.4), (40, 0.0), (40, 0.4)])
def test_a_tolerance_and_many_contenders_agree_with_plain_draws(k, tolerance):
    rng = np.random.default_rng(0)
    losses, variances = 0.5 * rng.standard_normal((k, 3)), rng.uniform(0.2, 1, (k, 3))
    weights = np.array([0.5, 0.3, 0.2])
    drawn = losses + np.sqrt(variances) * rng.standard_normal((20_000, k, 3))
    expected = (drawn <= drawn.min(axis=1, keepdims=True) + tolerance).mean(axis=0) @ weights
    found = integrated_preference(losses, variances, weights, tolerance)
    assert found == pytest.approx(expected, abs=4 * np.sqrt(0.25 / 2048))
