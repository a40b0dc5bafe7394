"""Classical rules that share out runs at one value of θ. Each array is (k,); less is better."""

import math

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def ocba(losses: Vector, variances: Vector, counts: Vector, runs: int) -> Vector:
    """Chen's optimal computing budget allocation: each run goes to the most starved solution."""
    best = losses.argmin()
    gaps = np.maximum(losses - losses[best], 1e-9 * np.sqrt(variances))
    targets = variances / gaps**2
    targets[best] = 0.0
    targets[best] = math.sqrt(variances[best] * (targets**2 / variances).sum())
    added = np.zeros(len(losses))
    for _ in range(runs):
        added[((counts + added + 0.5) / targets).argmin()] += 1
    return added


def knowledge_gradient(losses: Vector, variances: Vector, counts: Vector, runs: int) -> Vector:
    """Frazier's rule: each run goes where it is expected to improve the best mean the most."""
    from scipy.special import erfcx

    first, second = np.partition(losses, 1)[:2]
    gaps = np.where(losses == first, second - first, losses - first)
    added = np.zeros(len(losses))
    for _ in range(runs):
        seen = np.maximum(counts + added, 1e-9)
        steps = np.sqrt(variances / (seen * (seen + 1)))
        z = gaps / steps
        # log(step · (φ(z) − z Φ(−z))), in a form that does not underflow.
        excess = np.maximum(1 - z * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2)), 1e-300)
        added[(np.log(steps * excess) - z**2 / 2).argmax()] += 1
    return added
