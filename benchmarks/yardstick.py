"""Write the shipped costs of `halving`: python -m benchmarks.yardstick FOLDER

It keeps its episodes in FOLDER, and resumes from there.
"""

import sys
from pathlib import Path

import numpy as np

from osar_env.benchmark import yardstick
from osar_env.benchmark.evaluation.evaluate import job_runs
from osar_env.benchmark.scoring import SEEDS
from osar_env.env.tally.layout import LARGE, SMALL

RUNS = {LARGE: 4000, SMALL: 1000}

if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    tables = {}
    for layout, name in yardstick.NAMES.items():
        job = yardstick.job_of(list(SEEDS), layout)
        runs = job_runs(job, RUNS[layout], out=folder / f"yardstick-{name}.csv", progress=True)
        figures = [[(row.averaged_cost, row.averaged_preference) for row in rows] for rows in runs]
        tables[name] = np.array(figures, dtype=np.float32).T
        assert np.isfinite(tables[name]).all(), "an episode failed"
    stamp = {"format": yardstick.FORMAT, "version": yardstick.VERSION}
    np.savez_compressed(yardstick.FILE, **stamp, **tables)
