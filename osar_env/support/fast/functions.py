"""exp, log and the normal distribution in plain arithmetic, so that loops over them vectorise.

With the C library's, which take one number at a time, episodes on continuous support take 1.4 to
2.5 times as long. A loop vectorises if it runs over `range(len(row))` of contiguous rows.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .compiling import compiled_inline

_LOG_2 = math.log(2.0)
_LOG_2_HIGH, _LOG_2_LOW = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")
"""They add up to log 2, and the first's products with whole numbers are exact."""
_MANTISSA, _BIAS = 52, 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA
"""Adding it rounds to a whole number, which then stands in the lowest bits."""
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_MILLS_SCALE = 5.0


def _scaled_mills_ratio(u: float) -> float:
    """(z + scale) Φ(−z) / φ(z) at u = (z − scale) / (z + scale), in which it is nearly straight."""
    z = _MILLS_SCALE * (1 + u) / (1 - u)
    if z < 2:
        ratio = math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) * math.sqrt(math.pi / 2)
        return (z + _MILLS_SCALE) * ratio
    fraction = z  # Laplace's continued fraction.
    for depth in range(200, 0, -1):
        fraction = z + depth / fraction
    return (z + _MILLS_SCALE) / fraction


# Series, with the constant first and an even number of terms.
_EXP = tuple(1 / math.factorial(n + 1) for n in range(12))
_LOG = tuple(2 / (2 * n + 1) for n in range(10))
_NODES = chebyshev.chebpts1(20)
_MILLS = tuple(
    chebyshev.cheb2poly(
        chebyshev.chebfit(_NODES, list(map(_scaled_mills_ratio, _NODES)), 19)
    ).tolist()
)


@compiled_inline
def _bits(x: float) -> Any:
    return np.float64(x).view(np.int64)


@compiled_inline
def _from_bits(bits: Any) -> Any:
    return np.int64(bits).view(np.float64)


@compiled_inline
def _polynomial(series: tuple[float, ...], x: float) -> float:
    """The even and the odd terms go apart, since the processor can then work on both at once."""
    square, even, odd = x * x, series[-2], series[-1]
    for n in range(len(series) - 4, -1, -2):
        even, odd = even * square + series[n], odd * square + series[n + 1]
    return even + x * odd


@compiled_inline
def exp(x: float) -> float:
    """For x up to 709. It is 0 below −708, where digits would be lost."""
    shifted = x * (1 / _LOG_2) + _ROUNDER
    doublings = shifted - _ROUNDER
    rest = x - doublings * _LOG_2_HIGH - doublings * _LOG_2_LOW
    power: float = _from_bits((_bits(shifted) + _BIAS) << _MANTISSA)
    return 0.0 if x < -708.0 else power * (1.0 + rest * _polynomial(_EXP, rest))


@compiled_inline
def log(x: float) -> float:
    """For finite x. It is −inf below 1e-307."""
    doublings = (_bits(x) - _ROOT_HALF_BITS) >> _MANTISSA
    rest: float = _from_bits(_bits(x) - (doublings << _MANTISSA))
    ratio = (rest - 1.0) / (rest + 1.0)
    whole: float = _from_bits(_bits(_ROUNDER) + doublings) - _ROUNDER
    return -math.inf if x < 1e-307 else whole * _LOG_2 + ratio * _polynomial(_LOG, ratio * ratio)


@compiled_inline
def normal(z: float) -> tuple[float, float]:
    """Φ(z) and φ(z), to twelve digits also far in the lower tail."""
    size = 40.0 if abs(z) > 40.0 else abs(z)
    inverse = 1.0 / (size + _MILLS_SCALE)
    density = exp(-0.5 * size * size) * (1 / math.sqrt(2 * math.pi))
    tail = density * inverse * _polynomial(_MILLS, (size - _MILLS_SCALE) * inverse)
    return tail if z < 0.0 else 1.0 - tail, density


@compiled_inline
def log_expected_excess(z: float) -> float:
    """log E[(Z − z)⁺] for a standard normal Z and z ≥ 0, right where the value underflows."""
    if z < 20.0:
        tail, density = normal(-z)
        return math.log(density - z * tail)
    return -0.5 * z * z - 0.5 * math.log(2.0 * math.pi) - math.log(z * z + 3.0)
