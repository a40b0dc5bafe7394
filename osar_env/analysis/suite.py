"""`suite-1`. Its problems, seeds and runs change only with a new name."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..evaluation.evaluate import job_runs, labelled
from ..evaluation.job import Job, Row
from ..evaluation.metrics import Metrics
from .scoring import mean_with_interval, selection_scores, suits, tabulated

NAME = "suite-1"
RUNS = 200
PROBLEMS = [
    "synthetic/baseline",
    "random/smooth",
    "random/rough",
    "random/kinked",
    "random/flat",
    "random/unknown-variance",
    "random/one-source",
    "random/many-solutions",
    "synthetic-continuous/baseline",
    "newsvendor",
    "queue",
    "random/continuous",
    "random/many-sources",
]
_FIRST_SEED = 1001


def run_suite(
    agents: Sequence[Any],
    runs: int,
    folder: Path | None,
    say: Callable[[str], None],
    **options: Any,
) -> list[dict[str, Any]]:
    """A leaderboard row for each agent, best first. Each problem has a file."""
    named, metrics, played = labelled("agent", list(agents)), Metrics(1), list[Row]()
    for seed, problem in enumerate(PROBLEMS, _FIRST_SEED):
        say(problem)
        suited = {label: agent for label, agent in named.items() if suits(label, agent, problem)}
        out = None
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            out = folder / f"{problem.replace('/', '-')}.csv"
        job = Job({problem: problem}, suited, seed)
        for rows in job_runs(job, runs, out=out, **options) if suited else ():
            metrics.add(rows)
            played += rows
    shapes = [Job({name: name}, {}).environment(name).description for name in PROBLEMS]
    solutions = [d.n_solutions for d in shapes]
    continuous = np.array([d.continuous for d in shapes])

    def row_of(agent: str) -> dict[str, Any]:
        correct = tabulated(
            (row for row in played if row.agent == agent), "correct", PROBLEMS, runs
        )
        scores = selection_scores(correct, solutions)
        # A further right and wrong run, so that no errors do not mean no doubt.
        padded = np.hstack([correct, correct[:, :1] * 0, correct[:, :1] * 0 + 1])
        centre, interval = mean_with_interval(selection_scores(padded, solutions))
        score, half = float(scores.mean()), centre - (interval or (centre,))[0]
        results = [result for result in metrics.summaries() if result["agent"] == agent]
        seconds = [result["seconds_per_run"] for result in results if result["runs"]]
        return {
            "suite": NAME if runs == RUNS else f"{NAME}, but with {runs} runs",
            "agent": agent,
            "score": score,
            "score_interval": (score - half, min(score + half, 100.0)),
            "finite": float(scores[~continuous].mean()),
            "continuous": float(scores[continuous].mean()),
            "seconds_per_run": sum(seconds) / len(seconds) if seconds else None,
            "results": results,
        }

    return sorted(map(row_of, named), key=lambda row: -row["score"])
