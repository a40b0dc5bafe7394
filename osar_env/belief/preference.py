"""Favourable sets and posterior preference. `losses` is (k, n), and less is better."""

import math

import numpy as np

from ..numeric import Floats, Ints, compiled, normal_cdf, normal_pdf


@compiled
def conditional_best(losses: Floats) -> Ints:
    """(n,): the best solution at each point. Solution i's favourable set is where this is i."""
    best = np.zeros(losses.shape[1], dtype=np.int64)
    least = losses[0].copy()
    for i in range(1, len(losses)):
        for b in range(len(best)):
            better = losses[i, b] < least[b]
            best[b] = i if better else best[b]
            least[b] = losses[i, b] if better else least[b]
    return best


@compiled
def plug_in_preference(losses: Floats, probabilities: Floats) -> Floats:
    """(k,): the probability of each favourable set. Solutions that tie share the point equally."""
    least = losses[0].copy()
    for i in range(1, len(losses)):
        for b in range(len(least)):
            least[b] = min(least[b], losses[i, b])
    ties = np.zeros(len(least))
    for i in range(len(losses)):
        for b in range(len(least)):
            ties[b] += losses[i, b] == least[b]
    shares = probabilities / ties
    preference = np.zeros(len(losses))
    for i in range(len(losses)):
        total = 0.0
        for b in range(len(least)):
            total += shares[b] * (losses[i, b] == least[b])
        preference[i] = total
    return preference


NEGLIGIBLE_Z = 6.0


@compiled
def integrated_preference(losses: Floats, variances: Floats, probabilities: Floats) -> Floats:
    """(k,): the probability of being best when each loss is an independent normal.

    A solution meets its rivals one at a time, and its distribution given that it has won so far
    is kept normal by matching moments. That is exact for two solutions and close for more.
    """
    preference = np.zeros(len(losses))
    contenders = np.empty(len(losses), dtype=np.int64)
    chances = np.empty(len(losses))
    for b in range(len(probabilities)):
        if probabilities[b] < 1e-10:
            continue
        count = _contenders(losses[:, b], variances[:, b], contenders)
        for place in range(count):
            mean, variance = losses[contenders[place], b], variances[contenders[place], b]
            chances[place] = 1.0
            for other in range(count):
                if other == place or chances[place] < 1e-10:
                    continue
                spread = math.sqrt(variance + variances[contenders[other], b])
                z = max((losses[contenders[other], b] - mean) / spread, -30.0)
                wins = normal_cdf(z)
                chances[place] *= wins
                hazard = normal_pdf(z) / wins
                mean -= variance / spread * hazard
                variance *= 1.0 - variance / spread**2 * hazard * (hazard + z)
        scale = probabilities[b] / chances[:count].sum()
        for place in range(count):
            preference[contenders[place]] += scale * chances[place]
    return np.asarray(preference / preference.sum())


@compiled
def _contenders(losses: Floats, variances: Floats, contenders: Ints) -> int:
    """List those with a chance, best first so that labels do not matter. Returns their number."""
    best = np.argmin(losses)
    count = 0
    for i in range(len(losses)):
        if (losses[i] - losses[best]) ** 2 <= NEGLIGIBLE_Z**2 * (variances[i] + variances[best]):
            place = count
            while place > 0 and losses[contenders[place - 1]] > losses[i]:
                contenders[place] = contenders[place - 1]
                place -= 1
            contenders[place] = i
            count += 1
    return count
