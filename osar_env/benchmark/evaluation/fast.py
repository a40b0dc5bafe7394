"""Play a batched policy on procedural problems in the fast environment, many at once.

The problems are those that the full environment draws from the same seeds. Their data and noise
come from other streams, so the two ways agree on average, and not episode by episode.
"""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.problem import POSTERIOR
from ...env.seeds import problem_stream
from ...env.tally.agent import TallyAgent
from ...env.tally.batch import Batch
from ...env.tally.layout import LARGE
from ...errors import blaming
from ...loading.lookup import agent_factory, build_agent, find_problem
from ...problems.procedural import Procedural
from ...support.numeric import Floats, Ints
from ...support.workers import one_blas_thread
from . import clock
from .job import RUNS_PER_SEED, Job, Row

AT_ONCE = 100
"""Episodes. A batch of more is no faster, and takes more memory."""


class Played(NamedTuple):
    """Each field has a value for each episode, and the name that it has in a `Row`."""

    recommendation: Ints
    correct: Floats
    opportunity_cost: Floats
    averaged_cost: Floats
    averaged_preference: Floats
    confidence: Floats
    spent: Floats
    simulations: Floats
    observations: list[tuple[float, ...]]


def can_play(agent: Any) -> bool:
    """Whether the policy is all there is to it, and has room for every problem of the suite."""
    if not (isinstance(agent, TallyAgent) and agent.batched and agent.layout.tally == LARGE):
        return False
    methods = "act", "recommend", "observe", "reset"
    return all(getattr(type(agent), name) is getattr(TallyAgent, name) for name in methods)


def play(agent: TallyAgent, problems: Procedural, seeds: Sequence[int], draws: int) -> Played:
    """One episode for each seed. The final figures average over so many `draws` of θ."""
    size, layout = len(seeds), agent.layout
    everyone = np.arange(size)
    if not agent.setting.drawn:
        problems = problems.without_draws()
    task_seeds = np.array([problems.task_seed(problem_stream(seed)) for seed in seeds])
    batch = Batch(size, layout, agent.setting.steps, draws)
    batch.begin(everyone, np.column_stack([task_seeds, task_seeds]), problems)
    tasks, episodes = batch.state.tasks, batch.state.episodes
    costs_at_truth = episodes["costs"].copy()
    state = None
    while not batch.is_over.all():
        seen = batch.state.observations.copy()
        with blaming("The policy"):
            actions, state = agent.policy_action(seen.copy(), state, batch.runs, layout)
        is_discrete = np.size(actions) == size
        batch.advance(everyone, layout.checked(actions, (size,), is_discrete))
    picks = episodes["pick"].copy()
    states_confidence = hasattr(agent.policy, "confidence")
    counts = zip(episodes["counts"].tolist(), tasks["n_sources"].tolist(), strict=True)
    return Played(
        recommendation=picks,
        correct=episodes["is_best"][everyone, picks],
        opportunity_cost=costs_at_truth[everyone, picks],
        averaged_cost=episodes["costs"][everyone, picks],
        averaged_preference=episodes["preference"][everyone, picks],
        confidence=agent.policy.confidence(seen) if states_confidence else np.full(size, np.nan),
        spent=tasks["budget"] - episodes["left"],
        simulations=episodes["n_runs"].astype(float),
        observations=[tuple(own[:sources]) for own, sources in counts],
    )


def fast_runs(job: Job, runs: range) -> Generator[list[Row], None, None]:
    """Each run's rows, as `play_runs` gives them, for a job of one agent."""
    ((label, reference),) = job.agents.items()
    agent = build_agent(agent_factory(reference))
    for start in range(0, len(runs), AT_ONCE):
        with one_blas_thread():
            part = runs[start : start + AT_ONCE]
            by_problem = [_rows(job, problem, label, agent, part) for problem in job.problems]
        yield from map(list, zip(*by_problem, strict=True))


def _rows(job: Job, problem: str, label: str, agent: TallyAgent, runs: range) -> list[Row]:
    problems = find_problem(job.problems[problem])
    assert isinstance(problems, Procedural)
    if job.options.get("drawn") is False:
        problems = problems.without_draws()
    seeds = [job.seeds[problem] * RUNS_PER_SEED + run for run in runs]
    started = clock.seconds()
    played = play(agent, problems, seeds, job.posterior_draws)
    seconds = (clock.seconds() - started) / len(runs)
    rows = []
    for run, seed, values in zip(runs, seeds, zip(*played, strict=True), strict=True):
        figures = dict(zip(Played._fields, values, strict=True))
        rows.append(Row(problem, label, run, seed, 1, POSTERIOR, seconds=seconds, **figures))
    return rows
