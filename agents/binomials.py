"""Many small binomial draws. NumPy's own spends a fifth of an OSAR step checking its arguments."""

import math

import numpy as np

from osar_env.numeric import Floats, Ints, compiled

_MOST_TRIALS = 60
"""Up to here NumPy inverts too, so the draws are the same as its own."""


def binomials(rng: np.random.Generator, trials: int, chances: Floats) -> Ints:
    if trials > _MOST_TRIALS:
        return np.asarray(rng.binomial(trials, chances))
    return _inverted(trials, chances, rng.random(np.count_nonzero(chances)))


@compiled
def _inverted(trials: int, chances: Floats, uniforms: Floats) -> Ints:
    counts, used, last, of_none = np.zeros(len(chances), dtype=np.int64), 0, 0.0, 1.0
    for n in range(len(chances)):
        if chances[n] == 0.0:
            continue
        rarer = max(min(chances[n], 1.0 - chances[n]), 0.0)
        if rarer != last:  # Most are at the floor.
            last, of_none = rarer, math.exp(trials * math.log1p(-rarer))
        count, mass, level, used = 0, of_none, uniforms[used], used + 1
        while level > mass and count < trials:
            count, level = count + 1, level - mass
            mass *= (trials - count + 1) * rarer / (count * (1.0 - rarer))
        counts[n] = count if chances[n] <= 0.5 else trials - count
    return counts
