"""Opportunity costs on the test split of `operations`: python -m benchmarks.operations RUNS"""

import sys

import numpy as np

from benchmarks.confidence import SEED, final_rows
from benchmarks.limit import opportunity_cost
from osar_env.benchmark.evaluation.job import RUNS_PER_SEED
from osar_env.benchmark.evaluation.metrics import Z95
from osar_env.problems.operations import KINDS, Operations


def limit(problem, run):
    """On the problem that this run's seed draws in an environment."""
    entropy = int(np.random.default_rng(SEED * RUNS_PER_SEED + run).integers(2**63))
    drawn = problem(np.random.default_rng([entropy, 0]))
    return opportunity_cost(drawn, np.random.default_rng([entropy, 1]))


def mean(values):
    return f"{np.mean(values):.3f} ± {Z95 * np.std(values, ddof=1) / np.sqrt(len(values)):.3f}"


if __name__ == "__main__":
    runs = int(sys.argv[1])
    print("| kind | limit | descent | halving | descent less halving |")
    for kind in KINDS:
        problem = Operations(kind, "test")
        descent, halving = (
            np.array([row.opportunity_cost for row in final_rows(problem, agent, runs)])
            for agent in ("descent", "halving")
        )
        columns = [limit(problem, run) for run in range(runs)], descent, halving, descent - halving
        print(f"| `{kind}` | {' | '.join(map(mean, columns))} |", flush=True)
