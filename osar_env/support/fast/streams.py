"""Random numbers for compiled code, by SplitMix64.

A stream is an array of one counter. So a thousand environments can each have their own, and hand
them all to a kernel at once, which NumPy's generators do not allow.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..numeric import Floats
from .compiling import compiled_exactly, compiled_inline
from .functions import log

Stream = NDArray[np.uint64]
STRIDE = np.uint64(0x9E3779B97F4A7C15)


@compiled_inline
def scrambled(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@compiled_exactly
def new_stream(seed: int, key: int) -> Stream:
    """Streams with different keys are independent."""
    stream = np.empty(1, dtype=np.uint64)
    stream[0] = scrambled(scrambled(np.uint64(seed)) + np.uint64(key) * STRIDE)
    return stream


@compiled_inline
def _as_uniform(state: np.uint64) -> float:
    return (int(np.int64(scrambled(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled_inline
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    stream[0] += STRIDE
    return _as_uniform(stream[0])


@compiled_exactly
def between(stream: Stream, low: float, high: float) -> float:
    return low + (high - low) * uniform(stream)


@compiled_exactly
def log_between(stream: Stream, low: float, high: float) -> float:
    return float(low * (high / low) ** uniform(stream))


@compiled_exactly
def below(stream: Stream, count: int) -> int:
    return int(count * uniform(stream))


@compiled_exactly
def normal_pair(stream: Stream) -> tuple[float, float]:
    """By Marsaglia's polar method."""
    x, y, square = 0.0, 0.0, 1.0
    while square >= 1:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
    radius = math.sqrt(-2 * log(square) / square)
    return x * radius, y * radius


@compiled_exactly
def normal(stream: Stream) -> float:
    return normal_pair(stream)[0]


@compiled_exactly
def fill_uniform(stream: Stream, values: Floats) -> None:
    start = stream[0]
    for n in range(len(values)):  # No number depends on the last, so the loop vectorises.
        values[n] = _as_uniform(start + np.uint64(n + 1) * STRIDE)
    stream[0] = start + np.uint64(len(values)) * STRIDE


@compiled_exactly
def fill_exponential(stream: Stream, values: Floats) -> None:
    fill_uniform(stream, values)
    for n in range(len(values)):
        values[n] = -log(values[n])
