"""The optimal static ratios of a problem whose means and truth are known."""

from typing import NamedTuple

import numpy as np

from ..belief.preference import conditional_best
from ..core.problem import Problem
from ..errors import InputError
from ..support.numeric import Floats
from .program import Ratios, optimal_ratios

_DENSE_LEVELS = {1: 100_001, 2: 2001, 3: 151}
_DENSE_HALTON_SIZE = 500_000
_BLOCK = 100_000


class StaticRatios(NamedTuple):
    known_means: Ratios | None
    """opt:LP, with no simulation error. None when no θ makes another solution best."""
    simulated: Ratios | None
    """opt:reformulation_eps, or opt:true_opt_beta. None when the variance is unknown."""
    simulated_without_floor: Ratios | None
    """The same at ε = 0."""


def glynn_juneja(losses: Floats, variances: Floats) -> tuple[float, Floats]:
    """The best rate of false selection among k normal solutions, and the shares that attain it."""
    from scipy.optimize import brentq

    best = int(losses.argmin())
    rivals = np.arange(len(losses)) != best
    half_gaps = (losses[rivals] - losses[best]) ** 2 / 2
    if half_gaps.min() == 0:
        return 0.0, np.full(len(losses), 1 / len(losses))
    variances = np.maximum(variances, 1e-14 * half_gaps.min())

    def counts(share: float) -> Floats:
        """Counts with every rate 1, when the best's noise is this share of the closest gap."""
        noise = share * half_gaps.min()
        result = np.full(len(losses), variances[best] / noise)
        result[rivals] = variances[rivals] / (half_gaps - noise)
        return result

    def imbalance(share: float) -> float:
        terms = counts(share) ** 2 / variances
        return float(np.log(terms[best] / terms[rivals].sum()))

    optimal = counts(brentq(imbalance, 1e-15, 1 - 1e-15, xtol=1e-15))
    return float(1 / optimal.sum()), optimal / optimal.sum()


def static_ratios(problem: Problem, points: Floats, floor: float) -> StaticRatios:
    """Solve the paper's programs with the true KL divergences at the design `points`."""
    space, truth, best = problem.space, problem.truth, problem.true_best
    if problem.mean is None or truth is None or best is None:
        raise InputError("Optimal ratios need the problem's `mean` and every source's `truth`.")
    sign = -1.0 if problem.maximize else 1.0
    costs = np.array([[source.cost] for source in space.sources])
    if space.continuous:
        points = np.vstack([points, truth])
    losses = sign * problem.tabulate("mean", points)
    favourable = conditional_best(losses) == best
    divergences = space.divergences(truth, points) / costs
    dense = [divergences[:, :0]]
    if space.continuous:
        levels = _DENSE_LEVELS.get(space.dimension)
        grid = space.grid(levels) if levels else space.halton(_DENSE_HALTON_SIZE)
        for block in np.array_split(grid, len(grid) // _BLOCK + 1):
            adversarial = conditional_best(sign * problem.tabulate("mean", block)) != best
            dense.append(space.divergences(truth, block[adversarial]) / costs)

    adversarial_divergences = np.hstack([divergences[:, ~favourable], *dense])
    known_means = None
    if adversarial_divergences.size:
        known_means = optimal_ratios(
            np.ascontiguousarray(adversarial_divergences), np.empty(0), 0.0
        )
    if problem.variance is None:
        return StaticRatios(known_means, None, None)
    variances = problem.tabulate("variance", points)
    rates = np.zeros(len(points))
    for b in np.flatnonzero(favourable):
        rates[b] = glynn_juneja(losses[:, b], variances[:, b])[0]
    rows = np.ascontiguousarray(np.hstack([divergences, *dense]))
    return StaticRatios(
        known_means, optimal_ratios(rows, rates, floor), optimal_ratios(rows, rates, 0.0)
    )
