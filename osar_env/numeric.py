"""Array types, and the decorators that compile hot loops."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Action = NDArray[np.float32]
Observation = dict[str, Floats]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compile(function: _Function, **options: Any) -> _Function:
    jit = partial(cast(Any, numba.njit), error_model="numpy", **options)
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # There is nowhere to write a cache, so each process compiles.
        return cast(_Function, jit()(function))


def compiled(function: _Function) -> _Function:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN are kept."""
    return _compile(function, fastmath={"reassoc", "contract"})


def compiled_inline(function: _Function) -> _Function:
    """For the body of a loop. Its sums keep their order."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def compiled_exactly(function: _Function) -> _Function:
    """Rounds as NumPy would, for results that an observation holds to the last digit."""
    return _compile(function, fastmath=False)


@compiled
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@compiled
def normal_pdf(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)


@compiled
def log_expected_excess(z: float) -> float:
    """log E[(Z − z)⁺] for a standard normal Z and z ≥ 0, right where the value underflows."""
    if z < 20.0:
        return math.log(normal_pdf(z) - z * normal_cdf(-z))
    return -0.5 * z * z - 0.5 * math.log(2.0 * math.pi) - math.log(z * z + 3.0)


@compiled
def squared_distances(left: Floats, right: Floats) -> Floats:
    """(n, P) and (m, P) points to (n, m) squared distances."""
    columns = np.ascontiguousarray(right.T)
    result = np.zeros((len(left), len(right)))
    for a in range(len(left)):
        for p in range(len(columns)):
            coordinate = left[a, p]
            for b in range(len(right)):
                result[a, b] += (coordinate - columns[p, b]) ** 2
    return result
