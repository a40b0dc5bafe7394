"""Choose which machines to speed up in a line of five, two of which send some work back.

A fixed number of jobs circulate, so the line is a closed Jackson network. It has seven parameters:
five mean service times and two chances of rework.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...core.problem import Problem
from ...core.source import Source
from ...families import Bernoulli, Exponential
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .parts import SOLUTIONS, drawn_source, log_uniform, problem_of

MACHINES, _EVENTS = 5, 1500
_INSPECTED = (2, 4)
"""Work that fails after one of these machines returns to the machine before it."""
_REWORK = np.zeros(MACHINES, dtype=np.int64)
"""Where θ has each machine's chance of that, or 0."""
_REWORK[list(_INSPECTED)] = MACHINES + np.arange(len(_INSPECTED))
_SENDERS = np.arange(MACHINES).repeat(3)
_RECEIVERS = np.array([[m - 1, m + 1, m] for m in range(MACHINES)]).ravel() % MACHINES
"""Like `_SENDERS`, by the kind of event: each machine sends back, passes on, or does nothing."""
_FINISHES = ((_SENDERS == MACHINES - 1) & (_RECEIVERS == 0)).astype(np.int64)
# The five queues are the digits of one number in base 4,096, which can stay in a register.
_ONE_JOB = 4096 ** np.arange(MACHINES)
_SENDERS_BITS = 4095 * _ONE_JOB[_SENDERS]
_MOVES = _ONE_JOB[_RECEIVERS] - _ONE_JOB[_SENDERS]
_PAIRS = np.array(list(combinations(range(MACHINES), 2)))


@compiled
def _loads(speeds: Floats, theta: Floats) -> Floats:
    """Each machine's mean time on one finished job."""
    loads = theta[:MACHINES] / speeds
    for n, machine in enumerate(_INSPECTED):
        loads[machine - 1 : machine + 1] /= 1.0 - theta[MACHINES + n]
    return loads


@compiled
def _constants(loads: Floats, jobs: int) -> Floats:
    """Buzen's table: row m has the normalising constants of the first m machines."""
    table = np.zeros((MACHINES + 1, jobs + 1))
    table[:, 0] = 1.0
    for m in range(MACHINES):
        for n in range(1, jobs + 1):
            table[m + 1, n] = table[m, n] + loads[m] * table[m + 1, n - 1]
    return table


@compiled
def _steady_start(loads: Floats, jobs: int, uniforms: Floats) -> Ints:
    table, present = _constants(loads, jobs), np.zeros(MACHINES, dtype=np.int64)
    for m in range(MACHINES - 1, -1, -1):
        level, count = uniforms[m] * table[m + 1, jobs], 0
        while count < jobs and level >= loads[m] ** count * table[m, jobs - count]:
            level, count = level - loads[m] ** count * table[m, jobs - count], count + 1
        present[m], jobs = count, jobs - count
    return present


@compiled
def simulated_rates(
    speeds: Floats, thetas: Floats, jobs: int, top: float, uniforms: Floats
) -> Floats:
    """Uniformised at the `top` speed, and started in the steady state, so it has no bias.

    An event is a tick of one machine's clock. If the machine has a job, a tick sends that back,
    passes it on or, as far as the machine is slower than the top, does nothing.
    """
    rates = np.zeros(len(speeds))
    events = uniforms.shape[1] - MACHINES
    ends = np.empty(len(_SENDERS))
    for run, theta in enumerate(thetas):
        total_rate = 0.0
        for m in range(MACHINES):
            working = speeds[run, m] / theta[m]
            rework = theta[_REWORK[m]] if _REWORK[m] else 0.0
            ends[3 * m] = total_rate + rework * working
            ends[3 * m + 1] = total_rate + min(working, top / theta[m])
            total_rate += top / theta[m]
            ends[3 * m + 2] = total_rate
        # The kinds do not depend on the jobs, so these loops vectorise.
        levels = uniforms[run, :events] * total_rate
        kinds = np.zeros(events, dtype=np.uint64)
        for end in ends[:-1]:
            for event in range(events):
                kinds[event] += np.uint64(levels[event] >= end)
        present = _steady_start(_loads(speeds[run], theta), jobs, uniforms[run, events:])
        queues = 0
        for m in range(MACHINES):
            queues += present[m] * _ONE_JOB[m]
        finished = 0
        for kind in kinds:
            moved = min(queues & _SENDERS_BITS[kind], 1)
            queues += moved * _MOVES[kind]
            finished += moved * _FINISHES[kind]
        rates[run] = finished * (total_rate / events)
    return rates


@compiled
def exact_rates(speeds: Floats, thetas: Floats, jobs: int) -> Floats:
    rates = np.empty(len(speeds))
    for run, theta in enumerate(thetas):
        constants = _constants(_loads(speeds[run], theta), jobs)[-1]
        rates[run] = constants[jobs - 1] / constants[jobs]
    return rates


@dataclass(frozen=True)
class ClosedLine:
    speeds: Floats
    """(solutions, machines)."""
    prices: Floats
    jobs: int
    margin: float

    def simulate(self, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        uniforms, top = rng.random((len(solutions), _EVENTS + MACHINES)), self.speeds.max()
        rates = simulated_rates(self.speeds[solutions], thetas, self.jobs, top, uniforms)
        return self.prices[solutions] - self.margin * rates

    def mean(self, solutions: Ints, thetas: Floats) -> Floats:
        rates = exact_rates(self.speeds[solutions], thetas, self.jobs)
        return self.prices[solutions] - self.margin * rates


def drawn_sources(time: float, rng: np.random.Generator, price: float = 1.0) -> list[Source]:
    return [
        drawn_source(f"machine {m + 1}", Exponential(), time / 1.7, time * 1.7, rng, price)
        for m in range(MACHINES)
    ] + [drawn_source(f"rework at {m + 1}", Bernoulli(), 0.02, 0.4, rng, price) for m in _INSPECTED]


def draw(rng: np.random.Generator) -> Problem:
    time = log_uniform(rng, 0.1, 100.0)
    sources = drawn_sources(time, rng)
    speeds = np.ones((SOLUTIONS, MACHINES))
    pairs = _PAIRS[rng.permutation(len(_PAIRS))[:SOLUTIONS]]
    speeds[np.arange(SOLUTIONS)[:, None], pairs] = rng.uniform(1.3, 1.8, (SOLUTIONS, 2))
    prices = 20.0 + 1.5 * (speeds - 1).sum(axis=1)
    line = ClosedLine(speeds, prices, int(rng.integers(5, 16)), 24.0 * time)
    return problem_of(line, range(SOLUTIONS), sources, budget=2500)
