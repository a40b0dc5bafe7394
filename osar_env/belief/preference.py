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
_MOST_PAIRED = 12
"""With more contenders at a point, draws take over, whose work grows only with their number."""
_NORMALS = np.random.default_rng(0).standard_normal(16384)


@compiled
def integrated_preference(
    losses: Floats, variances: Floats, probabilities: Floats, tolerance: float = 0.0
) -> Floats:
    """(k,): the probability of being best, or within `tolerance`, for independent normal losses."""
    preference = np.zeros(len(losses))
    for b in range(len(probabilities)):
        if probabilities[b] < 1e-10:
            continue
        contenders = _contenders(losses[:, b], variances[:, b], tolerance)
        means, spreads = losses[:, b][contenders], variances[:, b][contenders]
        if len(contenders) > _MOST_PAIRED:
            chances = _drawn_chances(means, spreads, tolerance, 8 + int(2048 * probabilities[b]), b)
        else:
            chances = _paired_chances(means, spreads, tolerance)
        scale = probabilities[b] / (chances.sum() if tolerance == 0.0 else 1.0)
        for place, i in enumerate(contenders):
            preference[i] += scale * chances[place]
    return (
        np.asarray(preference / preference.sum())
        if tolerance == 0.0
        else np.minimum(preference, 1.0)
    )


@compiled
def _contenders(losses: Floats, variances: Floats, tolerance: float) -> Ints:
    """Those with a chance, best first so that labels do not matter."""
    best, count = np.argmin(losses), 0
    found = np.empty(len(losses), dtype=np.int64)
    for i in range(len(losses)):
        gap = max(losses[i] - losses[best] - tolerance, 0.0)
        if gap**2 <= NEGLIGIBLE_Z**2 * (variances[i] + variances[best]):
            place = count
            while count <= _MOST_PAIRED and place > 0 and losses[found[place - 1]] > losses[i]:
                found[place], place = found[place - 1], place - 1
            found[place], count = i, count + 1
    found = found[:count]
    return found[np.argsort(losses[found])] if count > _MOST_PAIRED else found


@compiled
def _paired_chances(means: Floats, variances: Floats, tolerance: float) -> Floats:
    """Exact for two solutions and close for more.

    A solution meets its rivals one at a time, and its distribution given that it has won so far
    is kept normal by matching moments.
    """
    chances = np.ones(len(means))
    for place in range(len(means)):
        mean, variance = means[place] - tolerance, variances[place]
        for other in range(len(means)):
            if other == place or chances[place] < 1e-10:
                continue
            spread = math.sqrt(variance + variances[other])
            z = max((means[other] - mean) / spread, -30.0)
            wins = normal_cdf(z)
            chances[place] *= wins
            hazard = normal_pdf(z) / wins
            mean -= variance / spread * hazard
            variance *= 1.0 - variance / spread**2 * hazard * (hazard + z)
    return chances


@compiled
def _drawn_chances(
    means: Floats, variances: Floats, tolerance: float, draws: int, key: int
) -> Floats:
    chances, drawn, deviations = np.zeros(len(means)), np.empty(len(means)), np.sqrt(variances)
    for draw in range(draws):
        errors = _NORMALS[(key * 7919 + draw * 1009) % (len(_NORMALS) - len(means)) :]
        for place in range(len(means)):
            drawn[place] = means[place] + deviations[place] * errors[place]
        enough = drawn.min() + tolerance
        for place in range(len(means)):
            chances[place] += (drawn[place] <= enough) / draws
    return chances
