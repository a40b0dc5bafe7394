"""`osar study`."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..data import read_observations
from ..errors import DataWarning, require_known
from ..study.accounts import Batch
from ..study.study import Study
from .common import jobs_option, json_option, print_json, print_table

_file = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


def _open(file: Path, accept_changes: bool = False) -> Study:
    # Starting, telling and reporting say what is doubtful; every other call need not repeat it.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return Study(file, accept_changes=accept_changes)


def _print_batch(batch: Batch, when_empty: str) -> None:
    for name, count in batch.observations.items():
        click.echo(f"Collect {count} observation(s) of {name}.")
    if batch.runs:
        click.echo(f"Make {len(batch.runs)} simulation run(s).")
    if not batch:
        click.echo(when_empty)


def _print_pending(study: Study) -> None:
    _print_batch(study.pending(), "Nothing is awaited. Ask again, or see the report.")


@click.group("study")
def command() -> None:
    """Ask what to collect, tell what came back, and get a recommendation."""


@command.command()
@_file
@click.option("--problem", required=True, help="file.py:name")
@click.option("--agent", default="descent")
@click.option("--rounds", default=10, help="A batch costs at most the budget over this.")
@click.option("--seed", default=0)
def start(file: Path, problem: str, **options: Any) -> None:
    """Create a study in FILE."""
    Study.start(file, problem, **options)
    click.echo(f"Started. Next: osar study ask {file}")


@command.command()
@_file
@click.option("--more", is_flag=True, help="Add a batch although some is still awaited.")
@click.option(
    "--csv", type=click.Path(dir_okay=False), help="Write the runs here, to be filled in."
)
@json_option
def ask(file: Path, more: bool, csv: str | None, as_json: bool) -> None:
    """Say what to collect and simulate next."""
    study = _open(file)
    batch = study.ask(more=more)
    if csv is not None:
        study.write_runs(csv)
    if as_json:
        runs = [
            {
                "run": number,
                "solution": str(solution),
                "theta": theta.tolist(),
                "seed": batch.seeds[number],
            }
            for number, solution, theta in batch.runs
        ]
        print_json({"observations": batch.observations, "runs": runs})
    else:
        _print_batch(batch, f"The budget is spent. Next: osar study report {file}")


@command.command()
@_file
@click.argument("data", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--source", help="DATA holds its observations. Without this, it holds outputs.")
@click.option("--column", help="The column's name.  [default: the only one]")
@click.option("--skip", type=click.IntRange(0), default=0, help="Leave out the first values.")
@click.option("--count", type=click.IntRange(1), help="Take at most this many values.")
@click.option("--again", is_flag=True, help="They are new, although they repeat earlier ones.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Where the file leaves it open.")
@click.option("--sheet")
@click.option("--encoding")
def tell(
    file: Path,
    data: Path,
    source: str | None,
    skip: int,
    count: int | None,
    again: bool,
    decimal: str | None,
    **reading: Any,
) -> None:
    """Add observations, or an outside simulator's outputs, from the file DATA."""
    study = _open(file)
    if source is None:
        if skip or count or again or any(reading.values()):
            raise click.UsageError("Those options are for observations: name their --source.")
        click.echo(f"Saved {study.read_outputs(data, decimal=decimal)} output(s).")
    else:
        families = {known.name: known.family for known in study.problem.sources}
        require_known("source", source, families)
        values = read_observations(data, family=families[source], decimal=decimal, **reading)
        values = values[skip:][:count]
        study.tell_observations(source, values, again=again)
        click.echo(f"Saved {len(values)} observation(s) of {source}.")
    _print_pending(study)


@command.command()
@_file
@jobs_option
def run(file: Path, jobs: int | None) -> None:
    """Make the pending runs with the problem's Python simulator."""
    study = _open(file)
    click.echo(f"Saved {study.run(jobs=jobs)} output(s).")
    _print_pending(study)


@command.command()
@_file
@click.option("--source", required=True)
def close(file: Path, source: str) -> None:
    """Say that a source has no more to give."""
    study = _open(file)
    study.close_source(source)
    _print_pending(study)


@command.command()
@_file
def accept(file: Path) -> None:
    """Carry on with the problem's changed budget or code."""
    _open(file, accept_changes=True)
    click.echo("The study now follows the problem as it stands.")


@command.command()
@_file
@click.option(
    "--picture", type=click.Path(dir_okay=False), help="Draw it in a png, svg or pdf file."
)
@json_option
def report(file: Path, picture: str | None, as_json: bool) -> None:
    """Give the recommendation and its confidence."""
    study = _open(file)
    found = study.report(picture)
    if as_json:
        print_json(asdict(found) | {"recommendation": str(found.recommendation)})
        return
    click.echo(f"Recommendation: {found.recommendation}")
    click.echo(f"Confidence: {_percent(found.confidence)}, now limited by {found.limited_by}")
    counts = ", ".join(f"{name} {count}" for name, count in found.observations.items())
    click.echo(f"Spent {found.spent:g} of {found.budget:g}; runs {found.simulations}, {counts}\n")
    chances = zip(study.problem.solutions, map(_percent, found.preference), strict=True)
    print_table(["solution", "chance of being best"], list(chances))
    for message in found.warnings:
        click.echo(f"Warning: {message}")


def _percent(probability: float) -> str:
    return "over 99.9%" if probability > 0.999 else f"{probability:.1%}"
