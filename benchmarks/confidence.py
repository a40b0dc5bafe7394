"""How often descent is right when it says so: python -m benchmarks.confidence RUNS PROBLEM..."""

import sys

import numpy as np

from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.evaluation.job import Job

SEED, LEVEL = 3, 0.9


def final_rows(problem, agent, runs, **options):
    job = Job({"problem": problem}, {"agent": agent}, SEED, options=options)
    return [rows[0] for rows in job_runs(job, runs)]


def right_when_sure(rows):
    sure = [row.correct for row in rows if row.confidence >= LEVEL]
    return f"{np.mean(sure):.0%} of {len(sure)}" if sure else "never stated"


if __name__ == "__main__":
    runs = int(sys.argv[1])
    print(f"| problem | PCS | mean confidence | right at {LEVEL:.0%} | on stopping there |")
    for name in sys.argv[2:]:
        whole = final_rows(name, "descent", runs)
        stopped = final_rows(name, "descent", runs, stop_confidence=LEVEL)
        pcs, stated = np.mean([(row.correct, row.confidence) for row in whole], axis=0)
        cells = f"{pcs:.2f}", f"{stated:.2f}", right_when_sure(whole), right_when_sure(stopped)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
