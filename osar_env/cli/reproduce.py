"""`osar reproduce`."""

from pathlib import Path

import click

from ..benchmark.reproduce import EXPERIMENTS, estimated_seconds, reproduce
from .common import jobs_option, say, scheduler_option
from .results import report_failures


@click.command("reproduce")
@click.option("--full", is_flag=True, help="The paper's numbers of runs, in place of a few.")
@click.option("--runs", type=click.IntRange(1), help="This many runs in every experiment.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="reproduction")
@jobs_option
@scheduler_option
def command(
    full: bool, runs: int | None, out: Path, jobs: int | None, scheduler: str | None
) -> int:
    """Reproduce the paper's tables and figures. The same command resumes; --full extends."""
    from joblib import cpu_count

    counts = {e.name: runs or (e.full_runs if full else e.quick_runs) for e in EXPERIMENTS}
    if full:
        workers = jobs or cpu_count()
        hours = estimated_seconds(counts, workers) / 3600
        say(f"From scratch this takes about {hours:.1f} hours on {workers} worker(s).")
    text, results = reproduce(out, counts, say, jobs=jobs, scheduler=scheduler, progress=True)
    click.echo(text)
    say(f"The tables, figures and result files are in {out}.")
    return report_failures(results)
