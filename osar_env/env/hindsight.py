"""Judge a pick by the exact means at draws from the posterior, which is quieter than at θ₀ alone.

If θ₀ came from the prior it is itself one such draw, so both ways have the same mean.
"""

import numpy as np

from ..belief.inputs.tracking import TrackedPosterior
from ..core.problem import Problem
from ..core.truth import Truth
from ..errors import InputError
from .ledger import Ledger

POSTERIOR_DRAWS = 16


def posterior_truths(
    problem: Problem, ledger: Ledger, draws: int, rng: np.random.Generator
) -> list[Truth]:
    """On a Latin hypercube. There are none if the means cannot be had."""
    if not draws or problem.mean is None or problem.truth is None:
        return []
    posterior = TrackedPosterior(problem.space)
    posterior.update(ledger.totals, ledger.samples)
    strata = rng.permuted(np.tile(np.arange(draws), (problem.space.dimension, 1)), axis=1).T
    thetas = posterior.quantiles((strata + rng.random(strata.shape)) / draws)
    try:
        return list(problem.elsewhere(thetas))
    except InputError:  # A user's `mean` may be known at θ₀ alone.
        return []
