"""Checks of the procedural problems: python -m benchmarks.procedural EPISODES_FOLDER

What guessing by position gains, and how much quieter the averaged cost is than that at θ₀. The
folder is the --out of `osar leaderboard --agent descent`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from osar_env.problems.procedural import Procedural
from osar_env.problems.procedural.generator import cost_unit
from osar_env.problems.procedural.simulators import SCORED
from osar_env.problems.procedural.stating import Model

PLACES = {"first": 0, "quarter": 0.25, "middle": 0.5, "last": 1}


def guesses(name, rng):
    """(2, guesses): whether each is right, and its cost. The first is at random."""
    tasks = Procedural("test", [name]).task(rng)
    model, task, k = Model(tasks, drawn=False), tasks[0], tasks[0].n_solutions
    means = model.mean(model.solutions, np.tile(task.truth[: task.n_sources], (k, 1))) / task.unit
    costs = (means - means.min()) / cost_unit(tasks, 0)
    places = (task.shown[:k, : task.n_factors] + 0.5) / task.n_levels[: task.n_factors]
    distances = [((places - at) ** 2).sum(axis=1).round(9) for at in PLACES.values()]
    chosen = [slice(None), [k // 2], *(d == d.min() for d in distances)]
    return [[(costs[x] == 0).mean() for x in chosen], [costs[x].mean() for x in chosen]]


def at_truth_and_averaged(folder):
    """`descent`'s two costs in each problem's unit, and its two measures of being right."""
    rows = pd.read_csv(folder / "descent.csv", skiprows=1)
    figures = ["opportunity_cost", "averaged_cost", "correct", "averaged_preference"]
    return rows[figures].assign(simulator=rows.problem.str.partition("/")[2])


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    found = np.array([[guesses(name, rng) for _ in range(2000)] for name in SCORED]).mean(axis=1)
    ratios = found[..., 1:] / found[..., :1]
    print("| guess | PCS over random's | cost over random's |")
    for n, name in enumerate(["middle of the list", *PLACES]):
        cells = (f"{x.mean():.2f} ({x.min():.2f} to {x.max():.2f})" for x in ratios[..., n].T)
        print(f"| {name} | {' | '.join(cells)} |")
    table = at_truth_and_averaged(Path(sys.argv[1]))
    variances = table.groupby("simulator").var()
    print((variances.opportunity_cost / variances.averaged_cost).round(1).to_dict())
    print((variances.correct / variances.averaged_preference).round(1).to_dict())
    print(table.drop(columns="simulator").agg(["mean", "sem"]).round(3))
    print((table.opportunity_cost - table.averaged_cost).agg(["mean", "sem"]).round(3).to_dict())
