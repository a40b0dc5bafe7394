import numpy as np
import pytest
from scipy import integrate, stats

from osar_agents.classical import knowledge_gradient, ocba

LOSSES, VARIANCES = np.array([1.0, 0.0, 0.6, 3.0]), np.array([4.0, 1.0, 2.0, 9.0])


def test_ocba_reaches_chens_ratios():
    counts = 2 + ocba(LOSSES, VARIANCES, np.full(4, 2.0), 20_000)
    rivals = [0, 2, 3]
    scaled = counts[rivals] * LOSSES[rivals] ** 2 / VARIANCES[rivals]
    assert scaled == pytest.approx(scaled.mean(), rel=2e-3)
    assert counts[1] ** 2 == pytest.approx(
        (counts[rivals] ** 2 / VARIANCES[rivals]).sum(), rel=2e-3
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_knowledge_gradient_picks_the_largest_expected_improvement(seed):
    counts = np.random.default_rng(seed).integers(1, 5, 4).astype(float)

    def improvement(i):
        step, others = (
            np.sqrt(VARIANCES[i] / counts[i] - VARIANCES[i] / (counts[i] + 1)),
            np.delete(LOSSES, i),
        )
        grid = np.linspace(-9, 9, 20_001)
        best = np.minimum(LOSSES[i] + step * grid, others.min())
        return LOSSES.min() - integrate.trapezoid(best * stats.norm.pdf(grid), grid)

    chosen = knowledge_gradient(LOSSES, VARIANCES, counts, 1).argmax()
    assert chosen == np.argmax([improvement(i) for i in range(4)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", [ocba, knowledge_gradient])
def test_ties_huge_gaps_and_unrun_solutions_are_handled(rule):
    added = rule(np.array([0.0, 0.0, 1e9]), np.full(3, 1e-12), np.array([0.0, 3.0, 3.0]), 21)
    assert added.sum() == 21 and added[2] == 0 and added[0] > added[1] > 0
