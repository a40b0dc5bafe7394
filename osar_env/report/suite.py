"""The frozen leaderboard suite. Its problems, seeds and runs change only with a new name."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import UnsuitableAgentError
from ..evaluation.evaluate import evaluate, labelled
from ..evaluation.job import Job
from ..evaluation.metrics import Z95
from ..evaluation.player import Player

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
"""Each problem has its own, so their errors are independent."""


def suits(label: str, agent: Any, problem: str) -> bool:
    try:
        Player(Job({problem: problem}, {label: agent})).check()
    except UnsuitableAgentError:
        return False
    return True


def run_suite(
    agents: Sequence[Any],
    runs: int,
    folder: Path | None,
    say: Callable[[str], None],
    **options: Any,
) -> list[dict[str, Any]]:
    """A leaderboard row for each agent, best first.

    A problem's score is its PCS rescaled so that guessing scores 0 and no errors score 100. A
    problem that the agent declines scores 0, and a run that fails counts as wrong.
    """
    named = labelled("agent", list(agents))
    entries: dict[str, list[tuple[bool, int, dict[str, Any] | None]]] = {a: [] for a in named}
    for seed, problem in enumerate(PROBLEMS, _FIRST_SEED):
        say(problem)
        description = Job({problem: problem}, {}).environment(problem).description
        suited = {label: agent for label, agent in named.items() if suits(label, agent, problem)}
        out = None
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            out = folder / f"{problem.replace('/', '-')}.csv"
        results = []
        if suited:
            results = evaluate(
                problem, suited, runs=runs, seed=seed, out=out, checkpoints=1, **options
            )
        by_agent = {result["agent"]: result for result in results}
        for label, rows in entries.items():
            rows.append((description.continuous, description.n_solutions, by_agent.get(label)))
    return sorted(
        (_row(a, rows, runs) for a, rows in entries.items()), key=lambda row: -row["score"]
    )


def _row(
    agent: str, entries: list[tuple[bool, int, dict[str, Any] | None]], runs: int
) -> dict[str, Any]:
    halves: dict[bool, list[float]] = {False: [], True: []}
    variance = 0.0
    for continuous, k, result in entries:
        score = 0.0
        if result is not None:
            right, scale = round((result["pcs"] or 0) * result["runs"]), 100 * k / (k - 1)
            score = scale * (right / runs - 1 / k)
            smoothed = (right + 1) / (runs + 2)  # So that no errors do not mean no doubt.
            variance += scale**2 * smoothed * (1 - smoothed) / runs
        halves[continuous].append(score)
    score = sum(halves[False] + halves[True]) / len(entries)
    half = Z95 * math.sqrt(variance) / len(entries)
    results = [result for *_, result in entries if result is not None]
    seconds = [result["seconds_per_run"] for result in results if result["runs"]]
    return {
        "suite": NAME if runs == RUNS else f"{NAME}, but with {runs} runs",
        "agent": agent,
        "score": score,
        "score_interval": (score - half, min(score + half, 100.0)),
        "finite": sum(halves[False]) / len(halves[False]),
        "continuous": sum(halves[True]) / len(halves[True]),
        "seconds_per_run": sum(seconds) / len(seconds) if seconds else None,
        "results": results,
    }
