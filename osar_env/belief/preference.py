"""Favourable sets and posterior preference. `losses` is (k, n), and less is better."""

import math
from typing import NamedTuple

import numpy as np

from ..support.fast.compiling import compiled
from ..support.fast.functions import normal
from ..support.numeric import Floats, Ints, average, order_of


@compiled
def conditional_best(losses: Floats) -> Ints:
    """(n,): the best solution at each point. Solution i's favourable set is where this is i."""
    best, least = np.empty(losses.shape[1], dtype=np.int64), np.empty(losses.shape[1])
    for i in range(len(losses)):
        for b in range(len(best)):
            better = (i == 0) | (losses[i, b] < least[b])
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
    preference, entrants = np.empty(k), _Entrants(room[0], room[1], room[2], room[3])
    solutions, sites, firsts, ends = entrants
    preference[:] = 0.0
    for b, probability in enumerate(probabilities):
        if probability < 1e-10:
            continue
        end = size
        for i in range(k):
            gap = max(losses[i, b] - losses[best[b], b] - tolerance, 0.0)
            solutions[end] = i
            end += gap**2 <= NEGLIGIBLE_Z**2 * (variances[i, b] + variances[best[b], b])
        if end - size > _MOST_PAIRED:
            _add_drawn(
                preference, solutions[size:end], losses, variances, b, tolerance, probability
            )
            continue
        for last in range(size, end):  # Sorted, so that labels do not matter.
            i, place = solutions[last], last
            while place > size and losses[solutions[place - 1], b] > losses[i, b]:
                solutions[place], place = solutions[place - 1], place - 1
            solutions[place], sites[last], firsts[last], ends[last] = i, b, size, end
        size = end
    chances = _paired_chances(entrants, len(solutions[:size]), losses, variances, tolerance)
    total = 1.0
    for place in range(size):
        if tolerance == 0.0 and place == firsts[place]:
            total = 0.0
            for other in range(place, ends[place]):
                total += chances[other]
        preference[solutions[place]] += probabilities[sites[place]] * chances[place] / total
    total = average(preference) * k if tolerance == 0.0 else 1.0
    for i in range(k):
        preference[i] = min(preference[i] / total, 1.0)
    return preference


@compiled
def _paired_chances(
    entrants: _Entrants, size: int, losses: Floats, variances: Floats, tolerance: float
) -> Floats:
    """Exact for two solutions and close for more.

    A solution meets its rivals one at a time, and its distribution given that it has won so far
    is kept normal by matching moments. A round holds every site's meetings, so that it vectorises.
    """
    solutions, sites, firsts, ends = entrants
    chances, playing, state = np.empty(size), np.empty(size, np.int64), np.empty((5, size))
    means, spreads, rival_means, rival_spreads = state[0], state[1], state[2], state[3]
    wins = state[4]
    for n in range(size):
        means[n] = losses[solutions[n], sites[n]] - tolerance
        spreads[n], chances[n], wins[n], playing[n] = variances[solutions[n], sites[n]], 1.0, 1.0, n
    for turn in range(_MOST_PAIRED):
        staying = 0
        for n in range(size):
            entrant = playing[n]
            chances[entrant] *= wins[n]
            rival = firsts[entrant] + turn
            rival += rival >= entrant
            if rival < ends[entrant] and chances[entrant] >= 1e-10:
                cell = solutions[rival], sites[rival]
                means[staying], spreads[staying] = means[n], spreads[n]
                rival_means[staying], rival_spreads[staying] = losses[cell], variances[cell]
                playing[staying], staying = entrant, staying + 1
        size = staying
        for n in range(size):
            inverse = 1.0 / math.sqrt(spreads[n] + rival_spreads[n])
            z = max((rival_means[n] - means[n]) * inverse, -30.0)
            chance, density = normal(z)
            hazard, pull = density / chance, spreads[n] * inverse
            wins[n], means[n] = chance, means[n] - pull * hazard
            spreads[n] *= 1.0 - pull * inverse * hazard * (hazard + z)
    return chances


@compiled
def _add_drawn(
    preference: Floats,
    solutions: Ints,
    losses: Floats,
    variances: Floats,
    site: int,
    tolerance: float,
    probability: float,
) -> None:
    """Share one site's probability among many contenders, by drawing their losses."""
    size, draws = len(solutions), 8 + int(2048 * probability)
    means, deviations, drawn = np.empty(size), np.empty(size), np.empty(size)
    for place, i in enumerate(solutions):
        drawn[place] = losses[i, site]
    order = order_of(drawn)  # So that labels do not matter.
    for place, n in enumerate(order):
        means[place], deviations[place] = drawn[n], math.sqrt(variances[solutions[n], site])
    for draw in range(draws):
        errors, least = _NORMALS[(site * 7919 + draw * 1009) % (len(_NORMALS) - size) :], np.inf
        for place in range(size):
            drawn[place] = means[place] + deviations[place] * errors[place]
            least = min(least, drawn[place])
        for place in range(size):
            if drawn[place] <= least + tolerance:
                preference[solutions[order[place]]] += probability / draws
