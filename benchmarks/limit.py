"""What knowing the means would give, with the whole budget spent on data. It is no agent.

It spends 30% evenly, splits the rest to narrow the gap between the two best solutions as fast as
their true slopes allow, and picks the solution that is best at the MAP.
"""

import numpy as np

from osar_env.belief.inputs.joint import posterior_mode
from osar_env.env.streams import Stream, next_totals


def opportunity_cost(problem, rng):
    space, sign = problem.space, -1 if problem.maximize else 1
    costs = np.array([source.cost for source in problem.sources])
    streams = [Stream(source, rng) for source in problem.sources]
    first = (0.3 * problem.budget / len(costs) / costs).astype(int)
    totals = next_totals(streams, 0 * first, first)
    mode, steps = posterior_mode(space, totals), 1e-3 * (space.upper - space.lower)
    nudged = mode + np.diag(np.where(mode + steps < space.upper, steps, -steps))
    losses = sign * problem.tabulate("mean", np.vstack([mode, nudged]))
    best, rival = np.argsort(losses[:, 0])[:2]
    gaps = losses[rival] - losses[best]
    # The gap's deviation from one observation is its slope over the root of the information.
    information = 2 * space.divergences(mode, nudged)[space.owners, np.arange(space.dimension)]
    deviations = np.sqrt(np.bincount(space.owners, (gaps[1:] - gaps[0]) ** 2 / information))
    wanted = (deviations + 1e-300) * np.sqrt(costs)
    more = (problem.budget * wanted / wanted.sum() - first * costs).clip(0)
    more *= (problem.budget - first @ costs) / more.sum()
    totals += next_totals(streams, first, (more / costs).astype(int))
    chosen = (sign * problem.tabulate("mean", posterior_mode(space, totals)[None])).argmin()
    return abs(problem.true_means[chosen] - problem.true_means[problem.true_best])
