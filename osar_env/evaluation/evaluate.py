"""Compare agents on problems."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ..errors import InputError, require_count, suggests_options
from ..loading.lookup import refer
from ..progress import progress_bar
from .job import RUNS_PER_SEED, Job, Player, Row
from .metrics import Metrics
from .result_file import open_results
from .workers import WorkerError, play_runs

DEFAULT_CHECKPOINTS = 10


def labelled(kind: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(label), thing) for label, thing in given.items()]
    else:
        things = list(given) if isinstance(given, list | tuple) else [given]
        pairs = [(_label(thing), thing) for thing in things]
    labels = [label for label, _ in pairs]
    if not pairs or len(set(labels)) < len(labels) or not all(map(str.isprintable, labels)):
        raise InputError(
            f"Give one or more {kind}s with different one-line names (in Python, a dict names "
            f"them), not {labels}."
        )
    return {label: refer(thing) for label, thing in pairs}


def _label(thing: Any) -> str:
    if isinstance(thing, str | Path):
        return str(thing)
    return str(getattr(thing, "__name__", type(thing).__name__))


@suggests_options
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
) -> list[dict[str, Any]]:
    """Play every agent on every problem through `env.step`, and summarise each pair.

    Args:
        problems: A name, `file.py:name` or `Problem`; a list of them; or a dict that labels them.
        agents: Likewise: names, `file.py:name`, agents, their classes or trained policies.
        runs: Macroruns per pair. Run r uses the seed `seed` · 10⁹ + r for every agent.
        jobs: Worker processes; by default one per core. The results do not depend on it.
        budget: Replaces each problem's own.
        stop_confidence: End each run once this confidence is reached.
        out: A result file to write, or to continue.
        checkpoints: Rows per run in that file; 10 by default.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show a bar on standard error.

    Returns:
        What `osar evaluate --json` prints: one dict per pair. See docs/formats.md.
    """
    from joblib import cpu_count

    if require_count("runs", runs) > RUNS_PER_SEED:
        raise InputError(f"runs must be at most {RUNS_PER_SEED:,}.")
    jobs = cpu_count() if jobs is None else require_count("jobs", jobs)
    if checkpoints is None:
        checkpoints = 1 if out is None else DEFAULT_CHECKPOINTS
    job = Job(
        labelled("problem", problems),
        labelled("agent", agents),
        require_count("seed", seed, least=0),
        require_count("checkpoints", checkpoints),
        None if budget is None else float(budget),
        stop_confidence,
    )
    player = Player(job)
    player.check()
    metrics = Metrics(job.checkpoints)
    with ExitStack() as stack:
        done = 0
        if out is not None:
            settings = job.settings()
            results, file = stack.enter_context(open_results(Path(out), settings, _facts(player)))
            for done, rows in enumerate(results.runs(), 1):
                if done <= runs:
                    metrics.add(rows)
        bar = stack.enter_context(
            progress_bar(progress, total=runs, initial=min(done, runs), unit="run", leave=False)
        )
        played: Iterator[list[Row]] = play_runs(player, range(done, runs), jobs, scheduler)
        try:
            for rows in stack.enter_context(closing(played)):  # type: ignore[type-var]
                if out is not None:
                    results.append(file, rows)
                metrics.add(rows)
                bar.update()
        except WorkerError as error:
            advice = (
                "Use --out to keep finished runs." if out is None else "Run it again to resume."
            )
            raise WorkerError(f"{error}. {advice}") from error
    return metrics.summaries()


def _facts(player: Player) -> dict[str, Any]:
    """What plots need to know of each problem. Drawn problems have no fixed costs."""
    return {
        label: {
            "sources": [source.name for source in env.problem.sources],
            "costs": None if env.draws_problems else env.description.costs.tolist(),
        }
        for (label, _), env in player.environments.items()
    }
