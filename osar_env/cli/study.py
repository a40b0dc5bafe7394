"""`osar study`."""

import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, cast

import click

from ..core.source import Source
from ..data import read_observations
from ..data.numbers import LABELS_HINT
from ..errors import DataWarning, InputError, require_known
from ..families import Categorical, Empirical
from ..families.labels import label_columns
from ..families.sample import Sample
from ..study.answer import details, figures, wording
from ..study.record.batch import Batch
from ..study.record.history import changes_in, undo_in
from ..study.study import Study
from ..support.labels import label_of
from .common import jobs_option, json_option, print_json, print_table
from .reading import given, reading_options

_file = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


def _open(file: Path, accept_changes: bool = False) -> Study:
    # Starting, telling and reporting say what is doubtful; every other call need not repeat it.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return Study(file, accept_changes=accept_changes)


def _print_batch(batch: Batch, when_empty: str) -> None:
    for name, count in batch.observations.items():
        click.echo(f"Collect {count} observation(s) of {name}.")
    if runs := len(batch.runs) - len(batch.failures):
        click.echo(f"Make {runs} simulation run(s).")
    if batch.failures:
        click.echo(f"{len(batch.failures)} failed run(s) will be tried again, unless dropped.")
    if not (batch.observations or runs):
        click.echo(when_empty)


def _distributions(batch: Batch, run: int) -> dict[str, Any]:
    own = batch.distributions.get(run, {})
    tables = {name: table.as_lists() | {"link": table.link} for name, table in own.items()}
    return {"distributions": tables} if tables else {}


def _observations_in(data: Path, source: Source, labels: bool, reading: dict[str, Any]) -> Any:
    family = source.family
    if type(family) is Empirical and (labels or label_columns(source.in_hand.values)):
        family = Categorical()
    try:
        return read_observations(data, family=family, **reading)
    except InputError as error:
        if type(family) is not Empirical or LABELS_HINT not in str(error):
            raise
        raise InputError(str(error).replace("give family=Categorical()", "say --labels")) from None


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
@click.option("--stop-confidence", type=float, help="Ask for no more once this is reached.")
def start(file: Path, problem: str, **options: Any) -> None:
    """Create a study in FILE."""
    Study.start(file, problem, **options)
    click.echo(f"Started. Next: osar study ask {file}")


@command.command()
@_file
@click.option("--more", is_flag=True, help="Add a batch although some is awaited, or it is sure.")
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
                "solution": label_of(solution),
                "theta": theta.tolist(),
                "seed": batch.seeds[number],
            }
            | _distributions(batch, number)
            for number, solution, theta in batch.runs
        ]
        print_json({"observations": batch.observations, "runs": runs})
    else:
        _print_batch(
            batch,
            f"The budget is spent, or the confidence is enough. Next: osar study report {file}",
        )


@command.command()
@_file
@click.argument("data", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--source", help="DATA holds its observations. Without this, it holds outputs.")
@click.option(
    "--earlier", is_flag=True, help="DATA holds runs that were not asked for. They are free."
)
@reading_options
@click.option("--skip", type=click.IntRange(0), default=0, help="Leave out the first values.")
@click.option("--count", type=click.IntRange(1), help="Take at most this many values.")
@click.option("--labels", is_flag=True, help="They are labels, for a source with no family.")
@click.option("--again", is_flag=True, help="They are new, although they repeat earlier ones.")
def tell(
    file: Path,
    data: Path,
    source: str | None,
    earlier: bool,
    skip: int,
    count: int | None,
    labels: bool,
    again: bool,
    decimal: str | None,
    **reading: Any,
) -> None:
    """Add observations, an outside simulator's outputs or earlier runs, from the file DATA."""
    study = _open(file)
    if earlier:
        options = {name: reading.pop(name) for name in ("sheet", "encoding", "where", "assume")}
        if source or skip or count or labels or given(reading):
            raise click.UsageError(
                "--earlier takes only --again, --where, --assume, --decimal, --sheet and "
                "--encoding."
            )
        saved = study.tell_runs(data, again=again, decimal=decimal, **options)
        click.echo(f"Saved {saved} earlier run(s).")
        with suppress(InputError):  # Without the first data there is no report yet.
            click.echo(f"In all, {wording.earlier_runs(study.report())}.")
    elif source is None:
        if skip or count or labels or again or given(reading):
            raise click.UsageError("Those options are for observations: name their --source.")
        click.echo(f"Saved {study.read_outputs(data, decimal=decimal)} output(s).")
    else:
        sources = {known.name: known for known in study.problem.sources}
        require_known("source", source, sources)
        model = sources[source].model
        read = _observations_in(data, sources[source], labels, reading | {"decimal": decimal})
        whole = model.sample_of(read)
        part = whole.part(skip, count)
        if part.size < whole.size and model.is_sorted(whole):
            raise InputError(
                f"{data} is sorted, so a part of it is no fair sample. Tell it all, or shuffle it."
            )
        told = read.part(skip, count) if isinstance(read, Sample) else read[skip:][:count]
        study.tell_observations(source, told, again=again)
        click.echo(f"Saved {part.size} observation(s) of {source}.")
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


@command.command(context_settings={"ignore_unknown_options": True})
@_file
@click.option("--source", help="NUMBER is that of one of its observations, and not of a run.")
@click.argument("number", type=int)
@click.argument("values", nargs=-1, required=True)
def correct(file: Path, source: str | None, number: int, values: tuple[str, ...]) -> None:
    """Replace the output of run NUMBER or an observation, or confirm one that is held out.

    Named outputs, and the columns of a row, go as NAME=VALUE.
    """
    study = _open(file)
    pairs = [text.rpartition("=") for text in values]
    read = _number if source is None else _number_or_label
    names, numbers = [name for name, _, _ in pairs], [read(value) for _, _, value in pairs]
    given: Any = dict(zip(names, numbers, strict=True))
    if not any(names):
        given = numbers[0] if len(numbers) == 1 else numbers
    if source is None:
        study.correct(number, given)
    else:
        study.correct_observation(source, number, given)
    text = study.history()[-1].text
    click.echo(f"{text[0].upper()}{text[1:]}.")


def _number(text: str) -> Any:
    return click.FLOAT(cast(Any, text))


def _number_or_label(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


@command.command()
@_file
@click.argument("assumption")
def assume(file: Path, assumption: str) -> None:
    """Accept an ASSUMPTION that the data reject. The report names it, and will then show it."""
    _open(file).assume(assumption)
    click.echo(f"Accepted {assumption}. The report now lists it among its assumptions.")


@command.command()
@_file
@click.argument("runs", type=int, nargs=-1)
@click.option("--failed", is_flag=True, help="They failed. With no RUNS, all that have.")
def drop(file: Path, runs: tuple[int, ...], failed: bool) -> None:
    """Stop waiting for RUNS that cannot be made."""
    study = _open(file)
    click.echo(f"Dropped {study.drop(runs, failed=failed)} run(s).")
    _print_pending(study)


@command.command()
@_file
@click.option("--discard-runs", is_flag=True, help="The model has changed: keep only the data.")
def accept(file: Path, discard_runs: bool) -> None:
    """Carry on with a changed problem, keeping all that is still valid."""
    study = _open(file, accept_changes=True)
    click.echo("The study now follows the problem as it stands.")
    if discard_runs:
        click.echo(f"Set aside all {study.discard_runs()} run(s), which still count as spent.")
    for message in study.amendments:
        if not (discard_runs and "run(s)" in message):
            click.echo(message)


@command.command()
@_file
@json_option
def history(file: Path, as_json: bool) -> None:
    """List every change."""
    changes = changes_in(file)
    if as_json:
        print_json([change._asdict() for change in changes])
        return
    rows = [
        [n, time[:16].replace("T", " "), text + " (undone)" * undone]
        for n, time, text, undone in changes
    ]
    print_table(["change", "when", "what"], rows)


@command.command()
@_file
@click.argument("change", type=int, required=False)
def undo(file: Path, change: int | None) -> None:
    """Take back the last change, or the one numbered CHANGE in the history."""
    undone = undo_in(file.resolve(), change)
    click.echo(f"Undid change {undone.number}: {undone.text}.")
    click.echo("Another undo would restore it. To go further back, give a change's number.")


@command.command()
@_file
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), required=False)
def export(file: Path, folder: Path | None) -> None:
    """Write all observations and runs as CSV files in FOLDER, by default one beside FILE."""
    for path in _open(file).export(folder or file.with_name(f"{file.stem}-export")):
        click.echo(f"Wrote {path}")


@command.command()
@_file
@click.option(
    "--picture", type=click.Path(dir_okay=False), help="Draw it in a png, svg or pdf file."
)
@click.option("--html", type=click.Path(dir_okay=False), help="Write it as one page in this file.")
@click.option("--further", type=float, help="The budget to forecast for.")
@json_option
def report(file: Path, picture: str | None, as_json: bool, **options: Any) -> None:
    """Give the recommendation, and what it rests on."""
    found = _open(file).report(picture, **options)
    if as_json:
        print_json(asdict(replace(found, recommendation=found.designs[0].label)))
        return
    for message in found.warnings:
        click.echo(f"Warning: {message}\n")
    headline, *lines = wording.answer(found)
    if found.confidence is not None and not found.assurance:
        limit = f"now limited by {found.limited_by}"
        lines.insert(0, f"Confidence: {figures.percent(found.confidence)}, {limit}")
    click.echo("\n".join([headline, *lines]))
    for part in (details.solutions, details.inputs, details.progress, details.outlook):
        title, text, header, rows = part(found)
        if text or rows:
            click.echo(f"\n{title}: {text}")
        if rows:
            print_table(header, rows)
    click.echo("\n  ".join(["\nAssumptions:", *found.assumptions]))
