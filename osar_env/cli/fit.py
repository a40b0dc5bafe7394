"""`osar fit`."""

from pathlib import Path
from typing import Any

import click

from ..analysis.fit import Estimated, Findings, fit_labels, fit_numbers
from ..analysis.fit_picture import fit_figure
from ..data import read_observations
from ..data.numbers import LABELS_HINT
from ..errors import InputError
from ..families import Categorical, Empirical
from ..families.choice import spelt
from ..families.sample import Sample
from ..support.style import save_figure
from .common import json_option, print_json, print_table
from .reading import reading_options


@click.command("fit")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@reading_options
@click.option(
    "--labels", is_flag=True, help="Take its values for labels, even if they are numbers."
)
@click.option(
    "--picture", type=click.Path(dir_okay=False, path_type=Path), help="A png, svg or pdf."
)
@json_option
def command(file: Path, labels: bool, picture: Path | None, as_json: bool, **reading: Any) -> None:
    """Rank the families that suit a column of FILE, and give the Source to paste."""
    reading = {name: value for name, value in reading.items() if value is not None}
    sample, findings = _fitted(file, labels, reading)
    column = reading.pop("column", None)
    name = file.stem if column in (None, "*") or column.isdecimal() else column
    if picture is not None:
        save_figure(fit_figure(sample, findings, name), picture)
    line = _source_line(name, findings, [str(file), *[column] * bool(column)], reading)
    if as_json:
        summary = {"observations": sample.size, "censored": int((~sample.failed).sum())}
        families = [_as_json(fit) for fit in findings.ranked]
        print_json(summary | {"families": families, "warnings": findings.warnings, "source": line})
        return
    censored = f", of which {(~sample.failed).sum()} are censored" if sample.censored else ""
    click.echo(f"{sample.size:,} observations{censored}\n")
    print_table(
        ["family", "AIC", "estimates [95%]", "fit"], [r for f in findings.ranked for r in _rows(f)]
    )
    for message in findings.warnings:
        click.echo(f"\nWarning: {message}")
    if findings.advised is None:
        click.echo("\nNone fits well. The values may mix kinds, each of which could be a source.")
    elif isinstance(findings.advised, Empirical):
        click.echo("\nNo family fits, so assume none. The simulator must then draw by name.")
    click.echo(f"\n{line}")


def _fitted(file: Path, labels: bool, reading: dict[str, Any]) -> tuple[Sample, Findings]:
    if not labels:
        try:
            read = read_observations(file, **reading)
        except InputError as error:
            if LABELS_HINT not in str(error):
                raise
            complaint = InputError(str(error).replace("give family=Categorical()", "say --labels"))
        else:
            sample = read if isinstance(read, Sample) else Sample.of(read)
            return sample, fit_numbers(sample, bool(reading.get("times") or reading.get("end")))
    try:
        words = read_observations(file, family=Categorical(), **reading).tolist()
    except InputError:
        if labels:
            raise
        raise complaint from None
    family = Categorical.of(words)
    # A stray word among numbers is a mistake, and not a label.
    if not labels and any(str(label)[0].isdigit() for label in family.labels):
        raise complaint
    sample = Sample.of(family.encode(words))
    return sample, fit_labels(family, sample)


def _parameters(fit: Estimated) -> list[tuple[str, float, list[float]]]:
    parts = zip(fit.family.domain, fit.estimates.tolist(), fit.intervals.tolist(), strict=True)
    return list(parts)[: 2 if isinstance(fit.family, Empirical) else None]


def _rows(fit: Estimated) -> list[list[str]]:
    first, *others = (
        f"{n} {x:.4g} [{low:.4g}, {high:.4g}]" for n, x, (low, high) in _parameters(fit)
    )
    verdict = "always" if fit.aic is None else f"no: {fit.objection}" if fit.objection else "yes"
    aic = "" if fit.aic is None else f"+{fit.aic:.1f}"
    return [[type(fit.family).__name__, aic, first, verdict], *(["", "", x, ""] for x in others)]


def _as_json(fit: Estimated) -> dict[str, Any]:
    estimates = {name: {"estimate": x, "interval": ends} for name, x, ends in _parameters(fit)}
    family = type(fit.family).__name__
    return {"family": family, "aic": fit.aic, "objection": fit.objection, "parameters": estimates}


def _source_line(name: str, findings: Findings, where: list[str], reading: dict[str, Any]) -> str:
    family = findings.advised or findings.ranked[0].family
    arguments = [*map(repr, where), *(f"{key}={value!r}" for key, value in reading.items())]
    arguments += ["family=Categorical()"] * isinstance(family, Categorical)
    reader = f"read_observations({', '.join(arguments)})"
    return f"Source({name!r}, {spelt(family)}, observations={reader})"
