"""The paper's allocation program (opt:reformulation_eps).

    maximise over α, β:  min_b  d_b·β + α_b G_b     with Σα + Σβ = 1, α ≥ ε and β ≥ ε

d_b is the KL divergence per unit cost at point b, and G_b its rate of false selection: 0 at an
adversarial point. Only the first `n_simulated` points have an α.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..support.numeric import Floats
from .simplex import solve_dual


class Ratios(NamedTuple):
    value: float
    """The rate of convergence. When it is 0 every allocation is optimal, and this one is even."""
    sources: Floats
    """β, (L,)."""
    points: Floats
    """α, (n_simulated,)."""


def optimal_ratios(divergences: Floats, rates: Floats, floor: float) -> Ratios:
    """Solve with the compiled simplex, or with HiGHS if its answer fails the duality check.

    Args:
        divergences: (L, n) values of d.
        rates: G at the first `n_simulated` of the n points.
        floor: ε.
    """
    options = len(divergences) + len(rates)
    if not 0 <= floor * options < 1:
        raise InputError(f"epsilon must be at least 0 and below 1/{options}, not {floor}.")
    certified, value, sources, points = solve_dual(divergences, rates, floor)
    if certified:
        return Ratios(value, sources, points)
    return ratios_by_highs(divergences, rates, floor)


def ratios_by_highs(divergences: Floats, rates: Floats, floor: float) -> Ratios:
    from scipy import sparse
    from scipy.optimize import linprog

    n_sources, n_points = divergences.shape
    on_points = sparse.dia_array((rates[None], [0]), shape=(n_points, len(rates)))
    gains = sparse.hstack([divergences.T, on_points], format="csr")
    # The solver's tolerances are absolute, so rates are in units of an upper bound on the value.
    unit = gains.max(axis=1).toarray().min() or 1.0
    rows = sparse.hstack([np.ones((n_points, 1)), -(gains / unit).minimum(1e12)])
    options = n_sources + len(rates)
    result = linprog(
        np.r_[-1.0, np.zeros(options)],
        A_ub=rows,
        b_ub=np.zeros(n_points),
        A_eq=np.r_[0.0, np.ones(options)][None],
        b_eq=[1.0],
        bounds=[(0, None)] + [(floor, None)] * options,
    )
    if not result.success:
        raise ArithmeticError(f"The allocation program could not be solved: {result.message}")
    shares = np.maximum(result.x[1:], floor)
    shares /= shares.sum()
    return Ratios(float((gains @ shares).min()), shares[:n_sources], shares[n_sources:])
