"""The random numbers behind the chances. They are always the same, so a belief has no noise."""

from functools import lru_cache

import numpy as np

from ...support.numeric import Floats
from .constants import DRAWS, MOST_DRAWN

_LEVELS = (np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2)


@lru_cache(maxsize=16)
def standard_draws(rows: int, key: int) -> Floats:
    """(rows, `DRAWS`) normal numbers. Each row is stratified and mirrored."""
    from scipy.special import ndtri

    half = np.random.default_rng(key).permuted(np.tile(ndtri(_LEVELS), (rows, 1)), axis=1)
    return np.hstack([half, -half])


@lru_cache(maxsize=16)
def drawn_errors(freedom: float, key: int) -> Floats:
    """(`MOST_DRAWN` + 1, `DRAWS`): a multivariate Student's t."""
    from scipy.special import chdtri

    sizes = np.sqrt(freedom / chdtri(freedom, _LEVELS))
    return np.asarray(standard_draws(MOST_DRAWN + 1, 1 + key) * np.tile(sizes, 2))
