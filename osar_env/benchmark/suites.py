"""The suites. Their problems, seeds and runs change only with a new name.

Each has a function that plays some agents, and gives a row for each, best first.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, UnsuitableAgentError
from ..problems import operations, procedural, regimes
from ..support.numeric import Floats
from .board import Board
from .evaluation.evaluate import job_runs, labelled
from .evaluation.job import RUNS_PER_SEED, Job, Row
from .evaluation.metrics import Metrics
from .evaluation.player import Player
from .scoring import (
    CONTROL,
    Runs,
    Sitting,
    cost_ratio,
    mean_with_interval,
    selection_scores,
    suits,
    summaries_of,
    tabulated,
    with_control,
)

Result = dict[str, Any]
FAMILY = "osar family"


class Suite(NamedTuple):
    name: str
    runs: int
    first_seed: int
    problems: list[str]
    score: Callable[["Suite", list[Any], Sitting], list[Result]]

    @property
    def seeds(self) -> dict[str, int]:
        """Each problem has its own, so their errors are independent."""
        return {problem: seed for seed, problem in enumerate(self.problems, self.first_seed)}

    def descriptions(self) -> list[Any]:
        return [Job({name: name}, {}).environment(name).description for name in self.problems]

    def play(
        self,
        agents: Sequence[Any],
        runs: int,
        folder: Path | None,
        say: Callable[[str], None],
        **options: Any,
    ) -> list[Result]:
        title = self.name if runs == self.runs else f"{self.name}, but with {runs} runs"
        rounds = options.pop("rounds", None)
        rows = self.score(self, list(agents), Sitting(runs, folder, say, options, rounds))
        return [{"suite": title} | row for row in rows]


def _first(suite: Suite, agents: list[Any], sitting: Sitting) -> list[Result]:
    """By correct selections. Each problem has a file."""
    named = labelled("agent", agents)
    metrics, played, runs = Metrics(1), list[Row](), sitting.runs
    for problem, seed in suite.seeds.items():
        sitting.say(problem)
        suited = {label: agent for label, agent in named.items() if suits(label, agent, problem)}
        job, out = Job({problem: problem}, suited, seed), sitting.file(problem.replace("/", "-"))
        for rows in job_runs(job, runs, out=out, **sitting.options) if suited else ():
            metrics.add(rows)
            played += rows
    solutions, continuous = zip(
        *((d.n_solutions, d.continuous) for d in suite.descriptions()), strict=True
    )

    def row_of(agent: str) -> Result:
        own = (row for row in played if row.agent == agent)
        correct = tabulated(own, "correct", suite.problems, runs)
        scores = selection_scores(correct, solutions)
        # A further right and wrong run, so that no errors do not mean no doubt.
        padded = np.hstack([correct, correct[:, :1] * 0, correct[:, :1] * 0 + 1])
        centre, interval = mean_with_interval(selection_scores(padded, solutions))
        score, half = float(scores.mean()), centre - (interval or (centre,))[0]
        results = [result for result in metrics.summaries() if result["agent"] == agent]
        seconds = [result["seconds_per_run"] for result in results if result["runs"]]
        return {
            "agent": agent,
            "score": score,
            "score_interval": (score - half, min(score + half, 100.0)),
            "finite": float(scores[~np.array(continuous)].mean()),
            "continuous": float(scores[np.array(continuous)].mean()),
            "seconds_per_run": sum(seconds) / len(seconds) if seconds else None,
            "results": results,
        }

    return sorted(map(row_of, named), key=lambda row: -row["score"])


_VARIANTS = _FINITE, _FEW_PARAMETERS, _MANY_PARAMETERS = "osar+", "osar+fd", "osar+ps"
_OSARS = {"osar", "osar-gcei", "osar++", *_VARIANTS}


def _second(suite: Suite, agents: list[Any], sitting: Sitting) -> list[Result]:
    """By correct selections, with the agent's own recommendation and with the common one."""
    named = labelled("agent", agents)
    if family := any(isinstance(agent, str) and agent in _OSARS for agent in named.values()):
        named |= {variant: variant for variant in _VARIANTS}
    played, shapes = {}, suite.descriptions()
    for label, agent in named.items():
        problems = {name: name for name in suite.problems if suits(label, agent, name)}
        played[label] = sitting.alone(Job(problems, {label: agent}, common=True, seeds=suite.seeds))
    if family:
        played[FAMILY] = _family_runs(played, dict(zip(suite.problems, shapes, strict=True)))
    results, sizes = summaries_of(played, suite.problems), [shape.n_solutions for shape in shapes]

    def scores_of(runs: Runs) -> Floats:
        fields = "correct", "common_correct"
        tables = (tabulated(chain(*runs), field, suite.problems, len(runs)) for field in fields)
        return np.array([selection_scores(table, sizes) for table in tables])

    def summary(tables: Floats) -> Result:
        found: Result = {}
        for key, table in zip(("score", "common_score"), tables, strict=True):
            found[key], found[f"{key}_interval"] = mean_with_interval(table)
        return found

    scores = {label: scores_of(runs) for label, runs in played.items()}
    rows = [
        {
            "agent": label,
            **summary(own),
            "differences": {n: summary(own - other) for n, other in scores.items() if n != label},
            "results": [result for result in results if result["agent"] == label],
        }
        for label, own in scores.items()
    ]
    return sorted(rows, key=lambda row: -row["score"])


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


_DESIGNS: dict[str, dict[str, Any]] = {
    "posterior": {},
    "halton": {"design": "halton", "initial_simulations": 2, "initial_points": 4},
}
"""In suite-3 an agent plays on the first on which it can play anything."""


def _third(suite: Suite, agents: list[Any], sitting: Sitting) -> list[Result]:
    """By opportunity costs over `halving`'s. Declining, or failing, costs what guessing does."""
    played, designs, costs = {}, {}, {}
    for label, agent in with_control(labelled("agent", agents)).items():
        designs[label], job = _on_its_design(suite, label, agent)
        played[label] = sitting.alone(job)
        whole = (row for row in chain(*played[label]) if not row.error)
        costs[label] = tabulated(whole, "opportunity_cost", suite.problems, sitting.runs)
    if any(np.isnan(table).any() for table in costs.values()):
        guessing = _guessing_costs(suite, sitting.runs)
        costs = {label: np.where(np.isnan(t), guessing, t) for label, t in costs.items()}
    results = summaries_of(played, suite.problems)
    for result in results:
        place = [suite.problems.index(result["problem"])]
        result |= cost_ratio(costs[result["agent"]][place], costs[CONTROL][place])
    rows = [
        {
            "agent": label,
            "design": designs[label],
            **cost_ratio(own, costs[CONTROL]),
            "ratios": {other: cost_ratio(own, costs[other]) for other in costs if other != label},
            "results": [result for result in results if result["agent"] == label],
        }
        for label, own in costs.items()
    ]
    return sorted(rows, key=lambda row: row["score"])


def _on_its_design(suite: Suite, label: str, agent: Any) -> tuple[str, Job]:
    for design, options in _DESIGNS.items():
        problems = {}
        for name in suite.problems:
            try:
                Player(Job({name: name}, {label: agent}, options=options)).check()
                problems[name] = name
            except InputError as error:
                # The budget may be below a fixed design's initial runs.
                if not (options or isinstance(error, UnsuitableAgentError)):
                    raise
        if problems:
            return design, Job(problems, {label: agent}, options=options, seeds=suite.seeds)
    return "none", Job({}, {label: agent})


def _guessing_costs(suite: Suite, runs: int) -> Floats:
    """(problems, runs): the mean opportunity cost of a solution that is chosen at random."""
    table = np.empty((len(suite.problems), runs))
    for row, (name, seed) in zip(table, suite.seeds.items(), strict=True):
        env = Job({name: name}, {}).environment(name)
        for run in range(runs):
            env.reset(seed=seed * RUNS_PER_SEED + run)
            means: Any = env.problem.true_means
            row[run] = means.mean() - means.min()
    return table


def _fourth(suite: Suite, agents: list[Any], sitting: Sitting) -> list[Result]:
    """By averaged costs over `halving`'s, on seen and on unseen simulators."""
    return Board(suite.seeds, agents, sitting).rows()


_FINITE_KINDS = (
    "smooth",
    "rough",
    "kinked",
    "flat",
    "unknown-variance",
    "one-source",
    "many-solutions",
)
_SMALL = ["synthetic/baseline", *(f"random/{kind}" for kind in _FINITE_KINDS)]
_SMALL += ["synthetic-continuous/baseline", "newsvendor", "queue"]
_SMALL += ["random/continuous", "random/many-sources"]
SUITES = {
    1: Suite("suite-1", 200, 1001, _SMALL, _first),
    2: Suite("suite-2", 400, 2001, _SMALL + [f"operations/{k}" for k in operations.KINDS], _second),
    3: Suite("suite-3", 400, 3001, [f"regimes/{kind}" for kind in regimes.KINDS], _third),
    4: Suite(
        "suite-4", 500, 4001, [f"procedural/{name}" for name in procedural.SIMULATORS], _fourth
    ),
}
