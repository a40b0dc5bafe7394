"""Choose which activities to rush in a project of twelve, each with an exponential duration."""

from dataclasses import dataclass

import numpy as np

from ...core.problem import Problem
from ...families import Exponential
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .parts import SOLUTIONS, drawn_source, log_uniform, problem_of

_REPEATS = 10
"""A run averages this many projects."""
_ACTIVITIES, _STAGE = 12, 4
"""An activity waits for one or two of the stage before its own."""


@compiled
def _simulated_lengths(means: Floats, exponentials: Floats, needs: Ints) -> Floats:
    """`needs` has a bit for each activity that must be finished first."""
    lengths, ends = np.zeros(len(means)), np.empty(_ACTIVITIES)
    for run in range(len(means)):
        for draws in exponentials[run]:
            for activity in range(_ACTIVITIES):
                start = 0.0
                for earlier in range(activity):
                    start = max(start, ends[earlier] * (needs[activity] >> earlier & 1))
                ends[activity] = start + means[run, activity] * draws[activity]
            lengths[run] += ends.max() / _REPEATS
    return lengths


@compiled
def _exact_lengths(rates: Floats, needs: Ints) -> Floats:
    """The set of finished activities is a Markov chain, solved backwards from the full set."""
    remaining = np.zeros((2**_ACTIVITIES, len(rates)))
    for done in range(2**_ACTIVITIES - 2, -1, -1):
        required = 0
        for activity in range(_ACTIVITIES):
            required |= needs[activity] * (done >> activity & 1)
        if required & ~done:
            continue
        for run in range(len(rates)):
            total, onward = 0.0, 1.0
            for activity in range(_ACTIVITIES):
                if not done >> activity & 1 and not needs[activity] & ~done:
                    total += rates[run, activity]
                    onward += rates[run, activity] * remaining[done | 1 << activity, run]
            remaining[done, run] = onward / total
    return np.asarray(remaining[0]).copy()


@dataclass(frozen=True)
class _Project:
    needs: Ints
    shares: Floats
    """(solutions, activities): what is left of each duration."""
    prices: Floats
    delay_cost: float

    def simulate(self, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        exponentials = rng.standard_exponential((len(solutions), _REPEATS, _ACTIVITIES))
        lengths = _simulated_lengths(thetas * self.shares[solutions], exponentials, self.needs)
        return self.prices[solutions] + self.delay_cost * lengths

    def mean(self, solutions: Ints, thetas: Floats) -> Floats:
        pieces = np.array_split(1 / (thetas * self.shares[solutions]), 1 + len(solutions) // 256)
        lengths = np.concatenate([_exact_lengths(rates, self.needs) for rates in pieces])
        return np.asarray(self.prices[solutions] + self.delay_cost * lengths)


def draw(rng: np.random.Generator) -> Problem:
    time = log_uniform(rng, 0.1, 100.0)
    sources = [
        drawn_source(f"activity {n + 1}", Exponential(), time / 3, time * 2, rng, price=2.0)
        for n in range(_ACTIVITIES)
    ]
    stages = np.arange(_ACTIVITIES) // _STAGE
    earlier = _STAGE * (stages[:, None] - 1).clip(0) + rng.integers(_STAGE, size=(_ACTIVITIES, 2))
    needs = np.where(stages > 0, 1 << earlier[:, 0] | 1 << earlier[:, 1], 0)
    rushed = rng.random((SOLUTIONS, _ACTIVITIES)).argsort(axis=1) < 4
    shares = np.where(rushed, rng.uniform(0.3, 0.6, rushed.shape), 1.0)
    project = _Project(needs, shares, 0.5 * (1 - shares).sum(axis=1), 1.5 / time)
    return problem_of(project, range(SOLUTIONS), sources, budget=3000)
