"""`suite-3`: opportunity costs on the regimes, over `halving`'s. It is frozen."""

from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, UnsuitableAgentError
from ..evaluation.evaluate import labelled
from ..evaluation.job import RUNS_PER_SEED, Job
from ..evaluation.player import Player
from ..problems.regimes import KINDS
from ..support.numeric import Floats
from .scoring import cost_ratio, played_alone, summaries_of, tabulated

NAME, RUNS, CONTROL = "suite-3", 400, "halving"
PROBLEMS = [f"regimes/{kind}" for kind in KINDS]
SEEDS = {problem: seed for seed, problem in enumerate(PROBLEMS, 3001)}
_DESIGNS: dict[str, dict[str, Any]] = {
    "posterior": {},
    "halton": {"design": "halton", "initial_simulations": 2, "initial_points": 4},
}
"""An agent plays on the first on which it can play anything."""


def _job(label: str, agent: Any) -> tuple[str, Job]:
    for design, options in _DESIGNS.items():
        problems = {}
        for name in PROBLEMS:
            try:
                Player(Job({name: name}, {label: agent}, options=options)).check()
                problems[name] = name
            except InputError as error:
                # The budget may be below a fixed design's initial runs.
                if not (options or isinstance(error, UnsuitableAgentError)):
                    raise
        if problems:
            return design, Job(problems, {label: agent}, options=options, seeds=SEEDS)
    return "none", Job({}, {})


def _guessing_costs(runs: int) -> Floats:
    """(problems, runs): the mean opportunity cost of a solution that is chosen at random."""
    table = np.empty((len(PROBLEMS), runs))
    for row, name in zip(table, PROBLEMS, strict=True):
        env = Job({name: name}, {}).environment(name)
        for run in range(runs):
            env.reset(seed=SEEDS[name] * RUNS_PER_SEED + run)
            means: Any = env.problem.true_means
            row[run] = means.mean() - means.min()
    return table


def leaderboard(
    agents: Sequence[Any],
    runs: int,
    folder: Path | None,
    say: Callable[[str], None],
    **options: Any,
) -> list[dict[str, Any]]:
    """A row for each agent, best first. Declining, or a failed run, costs what guessing does."""
    named, played, designs = labelled("agent", list(agents)), {}, {}
    if named.setdefault(CONTROL, CONTROL) != CONTROL:
        raise InputError(f"The label {CONTROL!r} is the control's. Choose another.")
    for label, agent in named.items():
        say(label)
        designs[label], job = _job(label, agent)
        played[label] = played_alone(job, runs, folder, options)
    costs = {
        label: tabulated(
            (r for r in chain(*rows) if not r.error), "opportunity_cost", PROBLEMS, runs
        )
        for label, rows in played.items()
    }
    if any(np.isnan(table).any() for table in costs.values()):
        guessing = _guessing_costs(runs)
        costs = {label: np.where(np.isnan(t), guessing, t) for label, t in costs.items()}
    results = summaries_of(played, PROBLEMS)
    for result in results:
        place = [PROBLEMS.index(result["problem"])]
        result |= cost_ratio(costs[result["agent"]][place], costs[CONTROL][place])
    rows = [
        {
            "suite": NAME if runs == RUNS else f"{NAME}, but with {runs} runs",
            "agent": label,
            "design": designs[label],
            **cost_ratio(own, costs[CONTROL]),
            "ratios": {other: cost_ratio(own, costs[other]) for other in costs if other != label},
            "results": [result for result in results if result["agent"] == label],
        }
        for label, own in costs.items()
    ]
    return sorted(rows, key=lambda row: row["score"])
