"""Descent on the test split of `operations`: python -m benchmarks.operations [runs] [kinds]

It shows what following the posterior and sharing seeds each add, the limit, and the calibration.
"""

import sys
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.limit import opportunity_cost
from osar_env.evaluation.evaluate import job_runs
from osar_env.evaluation.job import RUNS_PER_SEED, Job
from osar_env.evaluation.metrics import Z95, wilson_interval
from osar_env.problems import changed
from osar_env.problems.operations import KINDS, Operations

SEED = 3


@dataclass(frozen=True)
class Unshareable:
    """The same simulator, in which each design makes something else of a seed."""

    simulate: object

    def __call__(self, solutions, thetas, rng):
        own = np.random.default_rng([rng.integers(2**62), solutions[0]])
        return self.simulate(solutions, thetas, own)


def unshareable(problem):
    return replace(problem, simulate=Unshareable(problem.simulate))


def final_rows(problem, runs, **options):
    job = Job({"problem": problem}, {"descent": "descent"}, SEED, options=options)
    return [rows[0] for rows in job_runs(job, runs)]


def limit(problem, run):
    """On the problem that this run's seed draws in an environment."""
    entropy = int(np.random.default_rng(SEED * RUNS_PER_SEED + run).integers(2**63))
    drawn = problem(np.random.default_rng([entropy, 0]))
    return opportunity_cost(drawn, np.random.default_rng([entropy, 1]))


def costs(rows):
    return np.array([row.opportunity_cost for row in rows])


def mean(values):
    return f"{values.mean():.3f} ± {Z95 * values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def right(rows):
    sure = [row.correct for row in rows if row.confidence >= 0.95]
    if not sure:
        return "never stated"
    low, high = wilson_interval(sum(sure), len(sure))
    return f"{np.mean(sure):.1%} of {len(sure)} ({100 * low:.1f} to {100 * high:.1f})"


if __name__ == "__main__":
    runs, tables, calibration = int(sys.argv[1]) if sys.argv[1:] else 1500, [], []
    for kind in sys.argv[2:] or KINDS:
        problem = Operations(kind, "test")
        whole, play = final_rows(problem, runs), partial(final_rows, runs=runs // 3)
        tables.append(
            [
                np.array([limit(problem, run) for run in range(runs)]),
                costs(whole),
                costs(play(problem, common_random_numbers=False)),
                costs(play(changed(problem, unshareable))),
                costs(final_rows(problem, runs // 10, design="halton")),
            ]
        )
        calibration.append([right(whole), right(final_rows(problem, runs, stop_confidence=0.95))])
        print(kind, *map(mean, tables[-1]), *calibration[-1], sep=" | ", flush=True)
    means = [np.mean(column, axis=0) for column in zip(*tables, strict=True)]
    print("all", *map(mean, means), sep=" | ")
    print(
        "kind | limit | descent | no shared seeds | seeds that do nothing | fixed design", end=" | "
    )
    print("right at 95%, whole budget | when stopping")
