"""Each solution's gap to the leader, as a surface over the input posterior.

The leader's loss is fitted on all its runs. A rival's difference from it is fitted on the rival's
blocks, with the leader's residual in each block as a control variate. Its loading measures what
the shared seeds do: −1 if they do nothing, and 0 if they cancel all of the leader's noise.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiling import compiled
from ...support.numeric import Flags, Floats
from .blocks import History
from .jumps import largest_jump
from .runs import Summaries, WeighedRuns, series_of, summarise, weigh_runs
from .surface import Prior, Series, Surface, feature_count, fit_surface, predict

_PRIOR_LOADING = -0.5
_FEWEST_FOR_TWINS = 8
_MOST_SKEW = 1.2
"""The largest coefficient of variation of the lognormal in `_margin`."""

LEVEL, SHAPE, INPUTS, LEADER, LOADING, PAIRING, MARGIN, COUNT, NOISE = range(9)
"""The rows of `Gaps.facts`.

LEVEL, SHAPE: the variance of the fitted level, and of the slopes and curvatures together.
INPUTS: the gap's variance over θ. LEADER: the variance that the leader's fitting error adds.
LOADING: how much of that error the gap carries. PAIRING: the share of the rival's noise that a
run of the leader in its block takes away. MARGIN: see `_margin`. COUNT: runs, by their weight.
NOISE: the variance of one run's output.
"""


class Gaps(NamedTuple):
    """Row i is solution i's gap; the leader's row is its own loss."""

    leader: int
    coefficients: Floats
    """(k, F), as in `Surface`."""
    directions: Floats
    facts: Floats
    """(9, k)."""
    twins: Flags
    """Which solutions have given the leader's very outputs throughout."""


class _Leader(NamedTuple):
    solution: int
    surface: Surface
    fitted: Floats
    seen: Floats
    """Like `fitted`, (B,): its loss in each block, or the fitted one where it was not run."""
    was_run: Flags
    variance: float
    varied: bool
    """Whether its outputs are too varied for another's to equal them by chance."""
    jump: float
    excess: float
    """How far its mean lies above its least loss: all that a safer design could save."""


@compiled
def _fit_leader(runs: WeighedRuns, index: int, summaries: Summaries) -> _Leader:
    counts, means, variances = summaries
    # A run or two may show no variance at all; the differences between solutions then set a scale.
    floor = (1e-12 if counts[index] > 2 else 0.1) * means.var() + 1e-24 * means[index] ** 2
    variance = max(variances[index], np.median(variances[np.argsort(means)[:3]]), floor, 1e-200)
    series = series_of(runs, index)
    surface = fit_surface(series, Prior(0.5 * variance, 1.0))
    fitted = predict(surface.coefficients, surface.direction, runs.scores)
    seen, was_run = fitted.copy(), np.zeros(len(fitted), dtype=np.bool_)
    for run in range(runs.starts[index], runs.starts[index + 1]):
        seen[runs.blocks[run]], was_run[runs.blocks[run]] = runs.losses[run], True
    recent, distinct = series.values[-2 * _FEWEST_FOR_TWINS :], 0
    for n in range(len(recent)):
        distinct += (recent[:n] != recent[n]).all()
    level = surface.coefficients[0]
    jump = largest_jump(runs, level + math.sqrt(surface.noise))
    excess, varied = max(level - series.values.min(), 0.0), distinct >= _FEWEST_FOR_TWINS
    return _Leader(index, surface, fitted, seen, was_run, variance, varied, jump, excess)


@compiled
def _keep(gaps: Gaps, solution: int, surface: Surface) -> None:
    gaps.coefficients[solution] = surface.coefficients[:-1]
    gaps.directions[solution] = surface.direction
    facts = gaps.facts[:, solution]
    # An estimated noise gives heavier tails than a normal's, and a skewed one heavier still.
    facts[LEVEL] = (1.0 + 3.0 / (surface.freedom + 1.0)) * surface.level_variance
    facts[SHAPE] = surface.shape_variance
    facts[INPUTS] = (surface.coefficients[1:-1] ** 2).sum() + surface.shape_variance


@compiled
def _margin(level: float, variance: float, room: float) -> float:
    """A gap's level, lowered until a normal distribution reaches 0 as often as the real one.

    A rival with spare capacity is dearer by a steady amount, and cheaper by a lot when the leader
    runs short. So its gap is taken for a ceiling, `room` above the level, less a lognormal.
    """
    if level <= 0.0:
        return level
    room = max(room, math.sqrt(variance) / _MOST_SKEW)
    spread = max(math.log1p(variance / room**2), 1e-300)
    return min(level, math.sqrt(variance / spread) * (math.log1p(level / room) + spread / 2.0))


@compiled
def _paired_surface(
    series: Series, paired: Flags, leader: _Leader, prior: Prior
) -> tuple[Surface, float]:
    """The fit, and the share of the noise that pairing removes. Unpaired runs lose that share."""
    weights, pairing = series.weights.copy(), 0.8
    for _ in range(1 if paired.mean() > 0.9 else 2):
        for n in range(len(paired)):
            series.weights[n] = weights[n] * (1.0 if paired[n] else 1.0 - pairing)
        surface = fit_surface(series, prior)
        shared = (surface.coefficients[-1] + _PRIOR_LOADING + 1.0) ** 2 * leader.surface.noise
        pairing = min(shared / (shared + surface.noise), 1.0 - 1e-6)
    return surface, pairing


@compiled
def _fit_rival(
    gaps: Gaps, j: int, runs: WeighedRuns, leader: _Leader, summaries: Summaries
) -> float:
    """Fill in row j. Returns its level, with a handicap for what it may not have shown yet."""
    series, a, facts = series_of(runs, j), leader.solution, gaps.facts[:, j]
    paired, near = np.empty(len(series.values), dtype=np.bool_), 0.3 * series.weights.max()
    ceiling, equal, paired_weight = -np.inf, 0, 0.0
    for n, b in enumerate(runs.blocks[runs.starts[j] : runs.starts[j + 1]]):
        difference, paired[n] = series.values[n] - leader.seen[b], leader.was_run[b]
        series.controls[n] = leader.seen[b] - leader.fitted[b]
        series.values[n] = difference - _PRIOR_LOADING * series.controls[n]
        equal += paired[n] and difference == 0.0
        paired_weight += paired[n] * series.weights[n]
        ceiling = max(ceiling, difference) if series.weights[n] >= near else ceiling
    gaps.twins[j] = leader.varied and _FEWEST_FOR_TWINS <= equal == paired.sum()
    # A few paired differences are often all equal, so their noise needs the leader's as a prior.
    prior = Prior(
        0.5 * leader.surface.noise, 0.4 * max(summaries.variances[j] / leader.variance, 1.0)
    )
    surface, facts[PAIRING] = _paired_surface(series, paired, leader, prior)
    _keep(gaps, j, surface)
    facts[COUNT], level = series.weights.sum(), surface.coefficients[0]
    loading = surface.coefficients[-1] + _PRIOR_LOADING
    facts[LOADING] = (loading + 1.0) * paired_weight / facts[COUNT] - 1.0

    # What one more jump would do to each mean.
    ours, theirs = (
        leader.jump / (summaries.counts[j] + 2.0),
        leader.jump / (summaries.counts[a] + 2.0),
    )
    unseen = min(ours, 0.5 * leader.excess + 2.0 * theirs)
    facts[LEVEL] += unseen**2
    facts[LEADER] = facts[LOADING] ** 2 * gaps.facts[LEVEL, a] + theirs**2
    facts[MARGIN] = level - 0.5 * unseen
    steadiest = 1.2 * summaries.variances[a] + 2.0 * ours**2 * summaries.counts[j]
    if summaries.variances[j] <= steadiest:
        variance = facts[LEVEL] + facts[INPUTS] + facts[LEADER]
        facts[MARGIN] = _margin(facts[MARGIN], variance, max(ceiling - level, 0.0) + 0.5 * unseen)
    return 0.0 if gaps.twins[j] else float(level + ours - theirs + 0.1 * math.sqrt(facts[LEVEL]))


@compiled
def fit_gaps(history: History, centre: Floats, spread: Floats, k: int) -> Gaps:
    """The leader has the least expected loss. The search starts from the one with the most runs."""
    runs = weigh_runs(history, centre, spread, k)
    summaries, dimension = summarise(runs), len(centre)
    most = summaries.counts >= (1.0 - 1e-9) * summaries.counts.max()
    index, tried = np.argmin(np.where(most, summaries.means, np.inf)), np.zeros(k, dtype=np.bool_)
    for _ in range(4):
        leader, tried[index] = _fit_leader(runs, int(index), summaries), True
        coefficients, directions = np.zeros((k, feature_count(dimension))), np.zeros((k, dimension))
        gaps = Gaps(
            leader.solution, coefficients, directions, np.zeros((9, k)), np.zeros_like(tried)
        )
        _keep(gaps, leader.solution, leader.surface)
        gaps.facts[NOISE] = np.maximum(
            summaries.variances, leader.variance / (summaries.counts + 1)
        )
        gaps.facts[COUNT, index], levels = summaries.counts[index], np.zeros(k)
        for j in range(k):
            if j != index:
                levels[j] = _fit_rival(gaps, j, runs, leader, summaries)
        index = np.argmin(levels)
        if levels[index] >= 0.0 or tried[index]:
            break
    return gaps
