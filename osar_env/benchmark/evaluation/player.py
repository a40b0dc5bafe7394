"""Play and score a job's runs."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from ...core.problem import POSTERIOR
from ...env.design import Wishes
from ...env.rewards import opportunity_cost
from ...errors import USERS_FAILURES, InputError, UnsuitableAgentError, blaming
from ...loading.lookup import agent_factory, build_agent
from . import clock
from .job import RUNS_PER_SEED, Job, Row
from .limit import Limit
from .stage import EvaluationEnv

_ROUNDING = 1e-6
_DRAWS_TRIED = 30


class Player:
    """Holds a job's environments, which are built once per process."""

    def __init__(self, job: Job) -> None:
        import scipy.stats  # noqa: F401  Loaded now, or the first run's time would include it.

        self.job = job
        self.factories = {label: agent_factory(r) for label, r in job.agents.items()}
        wishes = {}
        for label, factory in self.factories.items():
            with blaming(f"The agent {label}"):
                wishes[label] = Wishes.of(build_agent(factory))
        build = cache(job.environment)
        self.environments = {
            (problem, agent): build(problem, wishes[agent])
            for problem in job.problems
            for agent in job.agents
        }

    def check(self) -> None:
        """Let an agent that does not suit a problem say so before any work is done."""
        for (_, agent), env in () if self.job.may_decline else self.environments.items():
            with blaming(f"The agent {agent}"):
                _require_suited(self.factories[agent], env)

    def play(self, run: int) -> list[Row]:
        """Every agent on every problem, with this run's seed."""
        job, rows = self.job, []
        for (problem, agent), env in self.environments.items():
            seed = job.seeds.get(problem, job.seed) * RUNS_PER_SEED + run
            blanks = [Row(problem, agent, run, seed, n + 1) for n in range(job.checkpoints)]
            try:
                rows += _episode(env, self.factories[agent], blanks, job)
            except USERS_FAILURES as error:
                message = " ".join(f"{type(error).__name__}: {error}".split())[:500]
                details = "".join(traceback.format_exception(error))
                rows += [blank._replace(error=message, traceback=details) for blank in blanks]
        return rows


def _require_suited(factory: Callable[[], Any], env: EvaluationEnv) -> None:
    """Of drawn problems, it may decline some."""
    for seed in range(_DRAWS_TRIED if env.draws_problems else 0):
        with suppress(UnsuitableAgentError):
            build_agent(factory).reset(env.description, seed=0)
            return
        env.reset(seed=seed)
    build_agent(factory).reset(env.description, seed=0)


def _episode(
    env: EvaluationEnv, factory: Callable[[], Any], blanks: list[Row], job: Job
) -> list[Row]:
    """Checkpoints divide the budget after the initial design evenly; the last is the end."""
    started, seed = clock.seconds(), blanks[0].seed
    agent = build_agent(factory)  # A new one, so that no run depends on what was played before.
    observation, info = env.reset(seed=seed)
    agent.reset(env.description, seed=seed)
    if type(agent) is Limit:
        agent.means = partial(env.problem.tabulate, "mean")
    marks = np.linspace(info["spent"], env.problem.budget, len(blanks) + 1)[1:].tolist()
    marks[-1] = np.inf
    rows: list[Row] = []
    while len(rows) < len(blanks):
        observation, _, terminated, _, info = env.step(agent.act(observation))
        while len(rows) < len(blanks) and (terminated or info["spent"] >= marks[len(rows)]):
            scores = _scores(env, agent, observation)
            scores["seconds"] = clock.seconds() - started
            rows.append(blanks[len(rows)]._replace(**scores))
    cost, preference = env.averaged(rows[-1].recommendation, job.posterior_draws, seed)
    return [*rows[:-1], rows[-1]._replace(averaged_cost=cost, averaged_preference=preference)]


def _confidence(agent: Any, observation: Any) -> float:
    """NaN if it states none."""
    if not hasattr(agent, "confidence"):
        return np.nan
    confidence = float(agent.confidence(observation))
    if not -_ROUNDING <= confidence <= 1 + _ROUNDING:
        raise InputError(f"confidence must return a probability from 0 to 1, not {confidence:g}.")
    return confidence


def _scores(env: EvaluationEnv, agent: Any, observation: Any) -> dict[str, Any]:
    problem, ledger, chosen = env.problem, env.ledger, agent.recommend(observation)
    if not hasattr(chosen, "__index__") or not 0 <= chosen < len(problem.solutions):
        raise InputError(f"recommend must return a solution's index, not {chosen!r}.")
    chosen = int(chosen)
    tolerant = (problem.tolerance or problem.relative_tolerance) and problem.true_means is not None
    return {
        "design": POSTERIOR if env.description.follows_posterior else "fixed",
        "recommendation": chosen,
        "correct": float(problem.truly_best[chosen]),
        "good": float(problem.truly_good[chosen]) if tolerant else np.nan,
        "opportunity_cost": opportunity_cost(problem, chosen) / (problem.cost_unit or 1.0),
        "preference": env.value(),
        "confidence": _confidence(agent, observation),
        "spent": float(ledger.spent * env.problem.run_cost),
        "simulations": float(ledger.runs),
        "observations": tuple(ledger.totals[:, 0].tolist()),
    }
