"""What an evaluation is to do, and the playing of its runs."""

import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..env.allocation import AllocationEnv
from ..env.design import wished_design, with_design
from ..errors import InputError, blaming
from ..loading.fingerprint import reference_fingerprint
from ..loading.lookup import agent_factory, build_agent, find_problem
from ..problems import changed, override

RUNS_PER_SEED = 10**9


class Row(NamedTuple):
    """One run of one agent at one checkpoint. What is unknown is NaN."""

    problem: str
    agent: str
    run: int
    seed: int
    checkpoint: int
    recommendation: int = -1
    correct: float = np.nan
    good: float = np.nan
    opportunity_cost: float = np.nan
    preference: float = np.nan
    confidence: float = np.nan
    spent: float = np.nan
    simulations: float = np.nan
    seconds: float = np.nan
    error: str = ""
    observations: tuple[float, ...] = ()


@dataclass(frozen=True)
class Job:
    """Problems and agents, by label, as references that any worker can resolve."""

    problems: dict[str, Any]
    agents: dict[str, Any]
    seed: int
    checkpoints: int
    budget: float | None
    stop_confidence: float | None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def environment(self, label: str, design: str | None = None) -> AllocationEnv:
        """`design` is the one that an agent wishes for."""
        changes = {} if self.budget is None else {"budget": self.budget}
        problem = override(find_problem(self.problems[label]), **changes)
        if design is not None:
            problem = changed(problem, partial(with_design, design=design))
        with blaming(f"Drawing the problem {label}"):
            first = problem(np.random.default_rng(0)) if callable(problem) else problem
        if getattr(first, "true_best", 0) is None:
            raise InputError(f"To score agents on {label}, give the problem its `best` or `mean`.")
        return AllocationEnv(problem, reward="terminal", stop_confidence=self.stop_confidence)

    def settings(self) -> dict[str, Any]:
        """All that decides the results, to keep different evaluations out of one file."""
        return {
            "problems": {label: reference_fingerprint(r) for label, r in self.problems.items()},
            "agents": {label: reference_fingerprint(r) for label, r in self.agents.items()},
            "seed": self.seed,
            "checkpoints": self.checkpoints,
            "budget": self.budget,
            "stop_confidence": self.stop_confidence,
        }


class Player:
    """Holds a job's environments, which are built once per process."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.factories = {label: agent_factory(r) for label, r in job.agents.items()}
        designs = {}
        for label, factory in self.factories.items():
            with blaming(f"The agent {label}"):
                designs[label] = wished_design(build_agent(factory))
        build = cache(job.environment)
        self.environments = {
            (problem, agent): build(problem, design)
            for problem in job.problems
            for agent, design in designs.items()
        }

    def check(self) -> None:
        """Let an agent that does not suit a problem say so before any work is done."""
        for (_, agent), env in self.environments.items():
            with blaming(f"The agent {agent}"):
                build_agent(self.factories[agent]).reset(env.description, seed=0)

    def play(self, run: int) -> list[Row]:
        """Every agent on every problem, with this run's seed."""
        seed = self.job.seed * RUNS_PER_SEED + run
        rows = []
        for (problem, agent), env in self.environments.items():
            blanks = [Row(problem, agent, run, seed, n + 1) for n in range(self.job.checkpoints)]
            try:
                rows += _episode(env, self.factories[agent], blanks)
            except Exception as error:
                message = " ".join(f"{type(error).__name__}: {error}".split())[:500]
                rows += [blank._replace(error=message) for blank in blanks]
        return rows


def _episode(env: AllocationEnv, factory: Callable[[], Any], blanks: list[Row]) -> list[Row]:
    """Checkpoints divide the budget after the initial design evenly; the last is the end."""
    started, seed = time.perf_counter(), blanks[0].seed
    agent = factory()  # A new one, so that no run depends on which its worker played before.
    observation, info = env.reset(seed=seed)
    agent.reset(env.description, seed=seed)
    marks = np.linspace(info["spent"], env.description.budget, len(blanks) + 1)[1:].tolist()
    marks[-1] = np.inf
    rows: list[Row] = []
    while len(rows) < len(blanks):
        observation, _, terminated, _, info = env.step(agent.act(observation))
        while len(rows) < len(blanks) and (terminated or info["spent"] >= marks[len(rows)]):
            scores = _scores(env, agent, observation)
            rows.append(blanks[len(rows)]._replace(seconds=time.perf_counter() - started, **scores))
    return rows


def _scores(env: AllocationEnv, agent: Any, observation: Any) -> dict[str, Any]:
    problem, ledger = env.problem, env.ledger
    chosen, best, means = agent.recommend(observation), problem.true_best, problem.true_means
    if not hasattr(chosen, "__index__") or not 0 <= chosen < len(problem.solutions):
        raise InputError(f"recommend must return a solution's index, not {chosen!r}.")
    tolerant = problem.tolerance or problem.relative_tolerance
    return {
        "recommendation": int(chosen),
        "correct": float(problem.truly_best[chosen]),
        "good": float(problem.truly_good[chosen]) if tolerant and means is not None else np.nan,
        "opportunity_cost": np.nan if means is None else float(abs(means[chosen] - means[best])),
        "preference": env.value(),
        "confidence": (
            float(agent.confidence(observation)) if hasattr(agent, "confidence") else np.nan
        ),
        "spent": float(ledger.spent),
        "simulations": float(ledger.runs),
        "observations": tuple(ledger.totals[:, 0].tolist()),
    }
