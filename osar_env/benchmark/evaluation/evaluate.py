"""Compare agents on problems."""

import os
from collections.abc import Generator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ...env.hindsight import POSTERIOR_DRAWS
from ...errors import InputError, option_names, require_count, require_known, require_positive
from ...loading.lookup import refer, refer_to_agent
from ...loading.options import split_label
from ...support.progress import progress_bar
from ...support.workers import WorkerError
from .fast import fast_runs
from .job import ENVIRONMENT_OPTIONS, RUNS_PER_SEED, Job, Row
from .metrics import Metrics
from .player import Player
from .result_file import open_results
from .workers import play_runs

DEFAULT_CHECKPOINTS = 10


def labelled(kind: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(label), thing) for label, thing in given.items()]
    else:
        things = list(given) if isinstance(given, list | tuple) else [given]
        pairs = [split_label(t) if isinstance(t, str) else (_label(t), t) for t in things]
    labels = [label for label, _ in pairs]
    if not pairs or len(set(labels)) < len(labels) or not all(map(str.isprintable, labels)):
        raise InputError(
            f"Give one or more {kind}s with different one-line names (label=name, or in "
            f"Python a dict, names them), not {labels}."
        )
    return {label: (refer_to_agent if kind == "agent" else refer)(thing) for label, thing in pairs}


def _label(thing: Any) -> str:
    if isinstance(thing, Path):
        return str(thing)
    return str(getattr(thing, "__name__", type(thing).__name__))


def evaluate(
    problems: Any,
    agents: Any,
    *,
    runs: int = 1000,
    seed: int = 0,
    jobs: int | None = None,
    budget: float | None = None,
    stop_confidence: float | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoints: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    posterior_draws: int = POSTERIOR_DRAWS,
    **options: Any,
) -> list[dict[str, Any]]:
    """Play every agent on every problem through `env.step`, and summarise each pair.

    Args:
        problems: A name, `file.py:name` or `Problem`; a list of them; or a dict that labels them.
        agents: Likewise: names, `file.py:name`, agents, their classes or trained policies.
            A name may have a label and options, as in `small=osar:batch=20`.
        runs: Macroruns per pair. Run r uses the seed `seed` · 10⁹ + r for every agent.
        jobs: Worker processes; by default one per core. The results do not depend on it.
        budget: Replaces each problem's own.
        stop_confidence: End each run once this confidence is reached.
        out: A result file to write, or to continue.
        checkpoints: Rows per run in that file; 10 by default.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show a bar on standard error.
        posterior_draws: For drawn problems with a `mean`, also average the final cost and
            preference over this many draws of θ. Make it 0 if your `mean` is slow.
        options: `rounds`, to play as in a study; the environment's `step_budget` or `estimator`; or
            what an id takes to change
            a problem, such as `design` or `tolerance`.

    Returns:
        What `osar evaluate --json` prints: one dict per pair. See docs/formats.md.
    """
    for name in options:
        require_known("option", name, dict.fromkeys(option_names(evaluate) + ENVIRONMENT_OPTIONS))
    if checkpoints is None:
        checkpoints = 1 if out is None else DEFAULT_CHECKPOINTS
    options["budget"] = None if budget is None else require_positive("The budget", float(budget))
    options["stop_confidence"] = stop_confidence
    job = Job(
        labelled("problem", problems),
        labelled("agent", agents),
        require_count("seed", seed, least=0),
        require_count("checkpoints", checkpoints),
        {name: value for name, value in options.items() if value is not None},
        posterior_draws=require_count("posterior_draws", posterior_draws, least=0),
    )
    metrics = Metrics(job.checkpoints)
    played = job_runs(job, runs, out=out, jobs=jobs, scheduler=scheduler, progress=progress)
    with closing(played):
        for rows in played:
            metrics.add(rows)
    units = {label: job.cost_unit(label) for label in job.problems}
    return [summary | {"cost_unit": units[summary["problem"]]} for summary in metrics.summaries()]


def job_runs(
    job: Job,
    runs: int,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Generator[list[Row], None, None]:
    """Each run's rows: first those that `out` holds, then new ones, which it is given."""
    from joblib import cpu_count

    if require_count("runs", runs) > RUNS_PER_SEED:
        raise InputError(f"runs must be at most {RUNS_PER_SEED:,}.")
    jobs = cpu_count() if jobs is None else require_count("jobs", jobs)
    with ExitStack() as stack:
        # Before anything is played, which might change what the problems and agents hold.
        settings = None if out is None else job.settings()
        player, done = Player(job), 0
        player.check()
        if out is not None and settings is not None:
            results, file = stack.enter_context(open_results(Path(out), settings, _facts(player)))
            for done, rows in enumerate(results.runs(), 1):
                if done <= runs:
                    yield rows
        left = range(done, runs)
        played = fast_runs(job, left) if job.is_fast else play_runs(player, left, jobs, scheduler)
        bar = None
        try:
            for rows in stack.enter_context(closing(played)):
                if out is not None:
                    results.append(file, rows)
                if bar is None:  # Only now, so that its estimate leaves out the starting up.
                    bar = progress_bar(
                        progress, total=runs, initial=done + 1, unit="run", leave=False
                    )
                    stack.enter_context(bar)
                else:
                    bar.update()
                yield rows
        except WorkerError as error:
            advice = (
                "Use --out to keep finished runs." if out is None else "Run it again to resume."
            )
            raise WorkerError(f"{error}. {advice}") from error


def _facts(player: Player) -> dict[str, Any]:
    """What plots need to know of each problem. Drawn problems have no fixed costs."""
    return {
        label: {
            "sources": [source.name for source in env.problem.sources],
            "costs": None if env.draws_problems else env.description.costs.tolist(),
        }
        for (label, _), env in player.environments.items()
    }
