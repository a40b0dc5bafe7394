"""Studies that have got somewhere, and a field worker for them."""

import contextlib
import csv

import numpy as np

from osar_env import SimulatorError, Study
from tests.support import following


def serve(study, rng, rounds=1, mean=1.5):
    """Ask, and tell all that is wanted. Returns whether anything was."""
    for _ in range(rounds):
        if not (batch := study.ask()):
            return False
        for source, count in batch.observations.items():
            values = rng.poisson(4, count) if source == "batch" else rng.exponential(mean, count)
            study.tell_observations(source, values, again=True)
        with contextlib.suppress(SimulatorError):
            study.run(jobs=1)
    return True


def underway(path, problem=None, rounds=8, **options):
    study = Study.start(path, problem or following(), **options)
    serve(study, np.random.default_rng(0), rounds)
    return study


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
