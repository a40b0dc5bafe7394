import copy
import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import linalg, stats

from osar_env.support.fast import functions
from osar_env.support.fast.bundle import Bundle
from osar_env.support.fast.elimination import eliminate, eliminate_wide
from osar_env.support.numeric import order_of


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def in_a_loop(values):
    """As the product calls them: where the compiler may reorder sums."""
    found = np.empty((4, len(values)))
    for n in range(len(values)):
        found[0, n], found[1, n] = functions.exp(values[n]), functions.log(values[n])
        found[2, n], found[3, n] = functions.normal(values[n])
    return found


def test_exp_and_log_equal_the_librarys():
    rng = np.random.default_rng(0)
    values = np.r_[rng.uniform(-708, 709, 5000), rng.normal(size=5000), 0, -708, 709]
    np.testing.assert_allclose(in_a_loop(values)[0], np.exp(values), rtol=1e-15)
    values = np.r_[np.exp(values.clip(-700)), 1 + 1e-9 * rng.normal(size=100)]
    np.testing.assert_allclose(in_a_loop(values)[1], np.log(values), rtol=2e-15)


def test_the_normal_distribution_equals_scipys_far_into_the_tail():
    values = np.linspace(-37, 37, 20_001)
    expected = stats.norm.cdf(values), stats.norm.pdf(values)
    np.testing.assert_allclose(in_a_loop(values)[2:], expected, rtol=1e-12)


def test_the_ends_of_the_line():
    exps, logs, levels, densities = in_a_loop(np.array([-np.inf, -1e300, 0.0, np.inf, np.nan]))
    assert exps[:3].tolist() == [0, 0, 1]
    assert logs[2] == -np.inf
    assert levels[:4] == pytest.approx([0, 0, 0.5, 1], abs=1e-13)
    assert densities[[0, 1, 3]].tolist() == [0, 0, 0]
    assert np.isnan([exps[-1], levels[-1], densities[-1]]).all()


@pytest.mark.parametrize(
    ("size", "rows", "columns"), [(1, 1, 1), (5, 6, 6), (32, 32, 64), (31, 40, 97), (70, 101, 101)]
)
@pytest.mark.parametrize("wide", [False, True])
def test_elimination_equals_lapacks_factor_and_the_schur_complement(size, rows, columns, wide):
    factors = np.random.default_rng(size).normal(size=(columns, columns + 3))
    whole, matrix = factors @ factors.T, np.zeros((rows, columns))
    matrix[:, :columns] = np.triu(whole)[:rows]
    if wide:
        eliminate_wide(matrix, size)
    else:
        eliminate(matrix, size, columns)
    lower = linalg.cholesky(whole[:size, :size], lower=True)
    solved = linalg.solve_triangular(lower, whole[:size], lower=True)
    expected = np.vstack([solved, (whole - solved.T @ solved)[size:rows]])
    expected[range(size), range(size)] = 1 / lower.diagonal()
    assert np.triu(matrix[:, :columns]) == pytest.approx(np.triu(expected), abs=1e-10)


@pytest.mark.parametrize("size", [0, 1, 2, 3, 14, 500])
def test_the_order_equals_numpys_stable_sort(size):
    keys = np.random.default_rng(size).integers(size // 2 + 1, size=size).astype(float)
    assert order_of(keys).tolist() == np.argsort(keys, kind="stable").tolist()


def test_shapes_that_would_overrun_the_memory_are_refused():
    with pytest.raises(ValueError, match="too small"):
        eliminate(np.eye(5), 5, 6)


class Item(NamedTuple):
    values: np.ndarray


@numba.njit
def raise_each(items):
    for item in items:
        item.values[0] += 1


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_bundle_shares_its_arrays_but_not_with_its_copy(duplicate):
    bundle = Bundle(Item(np.full(n + 1, float(n))) for n in range(3))
    raise_each(bundle.packed)
    other = duplicate(bundle)
    raise_each(other.packed)
    assert [item.values[0] for item in bundle] == [1, 2, 3]
    assert [item.values[0] for item in other] == [2, 3, 4]
