"""Classical ranking and selection at each design point. Arrays are (k, C); less is better."""

import math

import numpy as np

from osar_env.belief.preference import conditional_best
from osar_env.support.fast.compiling import compiled
from osar_env.support.fast.functions import log_expected_excess
from osar_env.support.numeric import Floats, Ints

BOLD, MCEI, GCEI = 0, 1, 2
SUBROUTINES = {"bold": BOLD, "mcei": MCEI, "gcei": GCEI}


@compiled
def false_selection_rates(losses: Floats, variances: Floats, counts: Floats, leader: int) -> Floats:
    """(C,): the plug-in rate G at the points where `leader` is best, and 0 at the others."""
    best = conditional_best(losses)
    rates = np.zeros(len(best))
    for b in range(len(best)):
        if best[b] != leader:
            continue
        least, total = np.inf, 0.0
        own = variances[leader, b] / max(counts[leader, b], 1.0)
        for i in range(len(losses)):
            total += max(counts[i, b], 1.0)
            if i != leader:
                spread = variances[i, b] / max(counts[i, b], 1.0) + own
                least = min(least, (losses[i, b] - losses[leader, b]) ** 2 / spread)
        rates[b] = least / (2.0 * total)
    return rates


@compiled
def _by_balance(rule: int, gaps: Floats, variances: Floats, counts: Floats, best: int) -> int:
    """BOLD and mCEI: sample the best while it is behind the Glynn-Juneja balance."""
    others = 0.0
    for i in range(len(gaps)):
        others += counts[i] ** 2 / variances[i] if i != best else 0.0
    if counts[best] ** 2 / variances[best] < others:
        return best
    chosen, highest = best, -np.inf
    for i in range(len(gaps)):
        if i == best:
            continue
        spread = math.sqrt(variances[i] / counts[i] + variances[best] / counts[best])
        z = gaps[i] / spread
        score = -z if rule == BOLD else math.log(spread) + log_expected_excess(z)
        if score > highest:
            chosen, highest = i, score
    return chosen


@compiled
def _by_gradient(gaps: Floats, variances: Floats, counts: Floats, best: int) -> int:
    """gCEI, in logs because the densities underflow."""
    log_heights = np.full(len(gaps), -np.inf)
    chosen, highest = best, -np.inf
    for i in range(len(gaps)):
        if i != best:
            spread = variances[i] / counts[i] + variances[best] / counts[best]
            log_heights[i] = -0.5 * (gaps[i] ** 2 / spread + math.log(spread))
            score = log_heights[i] + math.log(variances[i] / counts[i] ** 2)
            if score > highest:
                chosen, highest = i, score
    total = np.exp(log_heights - highest).sum()
    return best if total * variances[best] / counts[best] ** 2 >= 1.0 else chosen


@compiled
def split_runs(rule: int, losses: Floats, variances: Floats, counts: Floats, runs: Ints) -> Floats:
    """(k, C): each point's `runs` given out one at a time, with the means held fixed."""
    added = np.zeros_like(counts)
    for b in range(len(runs)):
        if runs[b] == 0:
            continue
        best = int(np.argmin(losses[:, b]))
        gaps = losses[:, b] - losses[best, b]
        noise = variances[:, b].copy()
        tally = counts[:, b].copy()
        for _ in range(runs[b]):
            if tally.min() == 0:
                chosen = int(np.argmin(tally))
            elif rule == GCEI:
                chosen = _by_gradient(gaps, noise, tally, best)
            else:
                chosen = _by_balance(rule, gaps, noise, tally, best)
            tally[chosen] += 1.0
            added[chosen, b] += 1.0
    return added
