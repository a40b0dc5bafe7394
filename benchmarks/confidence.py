"""How often descent is right when it says so.

python -m benchmarks.confidence board/suite-4.episodes.csv    # by fifths of the confidence
python -m benchmarks.confidence RUNS PROBLEM...               # also when it stops at 90%
"""

import sys

import numpy as np
import pandas

from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job

SEED, LEVEL = 3, 0.9


def final_rows(problem, agent, runs, **options):
    job = Job({"problem": problem}, {"agent": agent}, SEED, options=options)
    return [rows[0] for rows in job_runs(job, runs)]


def right_when_sure(rows):
    sure = [row.correct for row in rows if row.confidence >= LEVEL]
    return f"{np.mean(sure):.0%} of {len(sure)}" if sure else "never stated"


def by_fifths(path):
    rows = pandas.read_csv(path).query("agent == 'descent'")
    for group, own in rows.groupby("group"):
        parts = [part for _, part in own.groupby(np.minimum(own.confidence * 5 // 1, 4))]
        for part in [*parts, own[own.confidence >= LEVEL]]:
            stated, right = part.confidence.mean(), part.preference
            shown = f"{right.mean():.3f} ± {1.96 * right.sem():.3f}"
            print(f"{group}: {len(part)} state {stated:.3f}, and are right {shown}")


def on_problems(runs, names):
    print(f"| problem | PCS | mean confidence | right at {LEVEL:.0%} | on stopping there |")
    for name in names:
        whole = final_rows(name, "descent", runs)
        stopped = final_rows(name, "descent", runs, stop_confidence=LEVEL)
        pcs, stated = np.mean([(row.correct, row.confidence) for row in whole], axis=0)
        cells = f"{pcs:.2f}", f"{stated:.2f}", right_when_sure(whole), right_when_sure(stopped)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1].isdecimal():
        on_problems(int(sys.argv[1]), sys.argv[2:])
    else:
        by_fifths(sys.argv[1])
