"""A short form of `benchmarks/shapes.py`."""

import numpy as np
import pytest

from benchmarks.shapes import SHAPES, outcome


@pytest.mark.slow
def test_a_stated_95_per_cent_is_right_nine_times_in_ten_whatever_the_shape():
    found = [outcome(shape, seed % 2, seed) for shape in SHAPES for seed in range(16)]
    rights = np.array([one.right_at_stop for one in found])
    rights = rights[np.isfinite(rights)]
    assert len(rights) > len(found) / 3
    assert rights.mean() > 0.9 - 2 * (0.9 * 0.1 / len(rights)) ** 0.5
