"""`suite-2`, the leaderboard. Its problems, seeds and runs change only with a new name."""

from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..evaluation.evaluate import labelled
from ..evaluation.job import Job
from ..problems.operations import KINDS
from ..support.numeric import Floats
from . import suite
from .scoring import (
    Runs,
    mean_with_interval,
    played_alone,
    selection_scores,
    suits,
    summaries_of,
    tabulated,
)

NAME, RUNS = "suite-2", 400
PROBLEMS = [*suite.PROBLEMS, *(f"operations/{kind}" for kind in KINDS)]
SEEDS = {problem: seed for seed, problem in enumerate(PROBLEMS, 2001)}
"""Each problem has its own, so their errors are independent."""
FAMILY = "osar family"
_VARIANTS = _FINITE, _FEW_PARAMETERS, _MANY_PARAMETERS = "osar+", "osar+fd", "osar+ps"
_OSARS = {"osar", "osar-gcei", "osar++", *_VARIANTS}


def leaderboard(
    agents: Sequence[Any],
    runs: int,
    folder: Path | None,
    say: Callable[[str], None],
    **options: Any,
) -> list[dict[str, Any]]:
    """A row for each agent, best first. Each has a file, so that a new one is played alone."""
    named = labelled("agent", list(agents))
    if family := any(isinstance(agent, str) and agent in _OSARS for agent in named.values()):
        named |= {variant: variant for variant in _VARIANTS}
    played = {}
    for label, agent in named.items():
        say(label)
        problems = {name: name for name in PROBLEMS if suits(label, agent, name)}
        job = Job(problems, {label: agent}, common=True, seeds=SEEDS)
        played[label] = played_alone(job, runs, folder, options)
    shapes = {name: Job({name: name}, {}).environment(name).description for name in PROBLEMS}
    if family:
        played[FAMILY] = _family_runs(played, shapes)
    results = summaries_of(played, PROBLEMS)
    solutions = [description.n_solutions for description in shapes.values()]
    scores = {label: _scores(rows, solutions) for label, rows in played.items()}
    rows_by_agent = [
        {
            "suite": NAME if runs == RUNS else f"{NAME}, but with {runs} runs",
            "agent": label,
            **_summary(own),
            "differences": {
                other: _summary(own - scores[other]) for other in scores if other != label
            },
            "results": [result for result in results if result["agent"] == label],
        }
        for label, own in scores.items()
    ]
    return sorted(rows_by_agent, key=lambda row: -row["score"])


def _family_runs(played: dict[str, Runs], shapes: dict[str, Any]) -> Runs:
    """On each problem, the variant that the paper advises for it."""

    def variant(problem: str) -> str:
        space = shapes[problem].space
        if not space.continuous:
            return _FINITE
        return _FEW_PARAMETERS if space.dimension <= 3 else _MANY_PARAMETERS

    return [
        [row._replace(agent=FAMILY) for row in chain(*rows) if row.agent == variant(row.problem)]
        for rows in zip(*(played[name] for name in _VARIANTS), strict=True)
    ]


def _scores(runs: Runs, solutions: list[int]) -> Floats:
    """(2, problems, runs): with the agent's own recommendation, and with the common one."""
    tables = [
        tabulated(chain(*runs), f, PROBLEMS, len(runs)) for f in ("correct", "common_correct")
    ]
    return np.array([selection_scores(table, solutions) for table in tables])


def _summary(scores: Floats) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    for key, table in zip(("score", "common_score"), scores, strict=True):
        summary[key], summary[f"{key}_interval"] = mean_with_interval(table)
    return summary
