"""Favourable sets and posterior preference. `losses` is (k, n), and less is better."""

import math
from typing import NamedTuple

import numpy as np

from ..fast.functions import normal
from ..numeric import Floats, Ints, compiled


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
_VECTOR = 8
"""Loops run on to a multiple of this, since a remainder would take as long as the rest."""
_MEAN, _VARIANCE, _RIVAL_MEAN, _RIVAL_VARIANCE, _WINS = range(5)


class _Entrants(NamedTuple):
    """The contenders at many sites. Those of a site are adjacent, with the best first."""

    solutions: Ints
    sites: Ints
    firsts: Ints
    ends: Ints
    """Like `firsts`: where each one's site begins and ends."""


@compiled
def integrated_preference(
    losses: Floats, variances: Floats, probabilities: Floats, tolerance: float = 0.0
) -> Floats:
    """(k,): the probability of being best, or within `tolerance`, for independent normal losses."""
    k, best, size = len(losses), conditional_best(losses), 0
    room = np.empty((4, len(probabilities) * min(k, _MOST_PAIRED) + k), dtype=np.int64)
    preference, entrants = np.zeros(k), _Entrants(room[0], room[1], room[2], room[3])
    solutions, sites, firsts, ends = entrants
    for b, probability in enumerate(probabilities):
        if probability < 1e-10:
            continue
        end = size
        for i in range(k):
            gap = max(losses[i, b] - losses[best[b], b] - tolerance, 0.0)
            solutions[end] = i
            end += gap**2 <= NEGLIGIBLE_Z**2 * (variances[i, b] + variances[best[b], b])
        if end - size > _MOST_PAIRED:
            found = solutions[size:end]
            found = found[np.argsort(losses[:, b][found])]
            drawn = losses[:, b][found], variances[:, b][found]
            chances = _drawn_chances(*drawn, tolerance, 8 + int(2048 * probability), b)
            scale = probability / (chances.sum() if tolerance == 0.0 else 1.0)
            for place, i in enumerate(found):
                preference[i] += scale * chances[place]
            continue
        for last in range(size, end):  # Sorted, so that labels do not matter.
            i, place = solutions[last], last
            while place > size and losses[solutions[place - 1], b] > losses[i, b]:
                solutions[place], place = solutions[place - 1], place - 1
            solutions[place], sites[last], firsts[last], ends[last] = i, b, size, end
        size = end
    chances, total = _paired_chances(entrants, size, losses, variances, tolerance), 1.0
    for place in range(size):
        if tolerance == 0.0 and place == firsts[place]:
            total = 0.0
            for other in range(place, ends[place]):
                total += chances[other]
        preference[solutions[place]] += probabilities[sites[place]] * chances[place] / total
    if tolerance == 0.0:
        return np.asarray(preference / preference.sum())
    return np.asarray(np.minimum(preference, 1.0))


@compiled
def _paired_chances(
    entrants: _Entrants, size: int, losses: Floats, variances: Floats, tolerance: float
) -> Floats:
    """Exact for two solutions and close for more.

    A solution meets its rivals one at a time, and its distribution given that it has won so far
    is kept normal by matching moments. A round holds every site's meetings, so that it vectorises.
    """
    solutions, sites, firsts, ends = entrants
    chances, playing, state = np.ones(size), np.arange(size), np.ones((5, size + _VECTOR))
    for n in range(size):
        state[_MEAN, n] = losses[solutions[n], sites[n]] - tolerance
        state[_VARIANCE, n] = variances[solutions[n], sites[n]]
    for turn in range(_MOST_PAIRED):
        staying = 0
        for n in range(size):
            entrant = playing[n]
            chances[entrant] *= state[_WINS, n]
            rival = firsts[entrant] + turn
            rival += rival >= entrant
            if rival < ends[entrant] and chances[entrant] >= 1e-10:
                cell = solutions[rival], sites[rival]
                state[_MEAN, staying] = state[_MEAN, n]
                state[_VARIANCE, staying] = state[_VARIANCE, n]
                state[_RIVAL_MEAN, staying] = losses[cell]
                state[_RIVAL_VARIANCE, staying] = variances[cell]
                playing[staying], staying = entrant, staying + 1
        size = staying
        _meet(state, -(-size // _VECTOR) * _VECTOR)
    return chances


@compiled
def _meet(state: Floats, size: int) -> None:
    means, variances, wins = state[_MEAN], state[_VARIANCE], state[_WINS]
    rival_means, rival_variances = state[_RIVAL_MEAN], state[_RIVAL_VARIANCE]
    for n in range(size):
        inverse = 1.0 / math.sqrt(variances[n] + rival_variances[n])
        z = max((rival_means[n] - means[n]) * inverse, -30.0)
        chance, density = normal(z)
        hazard, pull = density / chance, variances[n] * inverse
        wins[n], means[n] = chance, means[n] - pull * hazard
        variances[n] *= 1.0 - pull * inverse * hazard * (hazard + z)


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
