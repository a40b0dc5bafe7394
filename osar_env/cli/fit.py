"""`osar fit`."""

from pathlib import Path
from typing import Any

import click

from ..families import Arrivals, Categorical, Empirical, Family, Records
from ..families.choice import spelt
from ..study.fit.picture import fit_figure
from ..study.fit.reading import fit_file
from ..study.fit.results import Estimated
from ..study.fit.rows import fit_rows, rows_figure
from ..support.style import save_figure
from .common import json_option, print_json, print_table
from .reading import given, reading_options

_NO_FAMILY = "The source needs no family: its runs draw values like these."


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
    """Check a column of FILE, give the Source to paste, and rank the families that suit it.

    With several columns, say whether they go together.
    """
    column = reading.pop("column")
    if isinstance(column, list):
        rows = Records(column, column if labels else ())
        return _rows_command(file, rows, given(reading), picture, as_json)
    sample, results, reading = fit_file(file, column, labels, given(reading))
    name = file.stem if column in (None, "*") or column.isdecimal() else column
    if picture is not None:
        save_figure(fit_figure(sample, results, name), picture)
    family = results.advised or results.ranked[0].family
    # Without their family, numbers that are labels would be taken for measurements.
    are_codes = isinstance(family, Categorical) and family.numeric
    needs_family = sample.censored or isinstance(family, Arrivals) or are_codes
    where = [str(file), *[column] * bool(column)]
    line = _source_line(name, family if needs_family else Empirical(), where, reading)
    if as_json:
        summary = {"observations": sample.size, "censored": int((~sample.failed).sum())}
        families = [_as_json(fit) for fit in results.ranked]
        advice = {"warnings": results.warnings, "family": spelt(family), "source": line}
        print_json(summary | {"families": families} | advice)
        return
    censored = f", of which {(~sample.failed).sum()} are censored" if sample.censored else ""
    click.echo(f"{sample.size:,} observations{censored}\n")
    print_table(
        ["family", "AIC", "estimates [95%]", "fit"], [r for f in results.ranked for r in _rows(f)]
    )
    for message in results.warnings:
        click.echo(f"\nWarning: {message}")
    if results.advised is None:
        click.echo("\nNone fits well. The values may mix kinds, each of which could be a source.")
    elif not needs_family:
        click.echo(f"\n{_NO_FAMILY} {_for_parameters(family)}")
    click.echo(f"\n{line}")


def _for_parameters(family: Family) -> str:
    if isinstance(family, Empirical):
        return "None of those above fits them anyway."
    return f"Only if the simulator takes parameters, add {spelt(family)} after the name."


def _rows_command(
    file: Path, family: Records, reading: dict[str, Any], picture: Path | None, as_json: bool
) -> None:
    fitted = fit_rows(file, family, reading)
    if picture is not None:
        save_figure(rows_figure(fitted), picture)
    line = _source_line(file.stem, family, [str(file)], reading)
    if as_json:
        pairs = [tie._asdict() for tie in fitted.ties]
        print_json({"observations": len(fitted.rows), "pairs": pairs, "source": line})
        return
    click.echo(f"{len(fitted.rows):,} rows\n")
    cells = [
        [first, second, "" if r is None else f"{r:+.2f}", f"{p:.2g}", "yes" if tied else "no sign"]
        for first, second, r, p, tied in fitted.ties
    ]
    print_table(["column", "and", "rank correlation", "p-value", "tied"], cells)
    if any(tie.is_plain for tie in fitted.ties):
        advice = (
            "The columns go together, and separate sources would lose that. Keep the rows whole:"
        )
    else:
        advice = (
            "These rows show no tie, so each column could be a source. If one visit gives a whole "
            "row, one source still has the right price:"
        )
    click.echo(f"\n{advice}\n\n{line}")


def _parameters(fit: Estimated) -> list[tuple[str, float, list[float] | None]]:
    intervals = [None] * len(fit.estimates) if fit.intervals is None else fit.intervals.tolist()
    parts = zip(fit.family.domain, fit.estimates.tolist(), intervals, strict=True)
    return list(parts)[: 2 if isinstance(fit.family, Empirical) else None]


def _interval(ends: list[float] | None) -> str:
    return "[too few values]" if ends is None else f"[{ends[0]:.4g}, {ends[1]:.4g}]"


def _rows(fit: Estimated) -> list[list[str]]:
    first, *others = (f"{name} {x:.4g} {_interval(ends)}" for name, x, ends in _parameters(fit))
    verdict = "always" if fit.aic is None else f"no: {fit.objection}" if fit.objection else "yes"
    if isinstance(fit.family, Arrivals):
        verdict, others = "", others if len(others) <= 24 else [*others[:23], "...", others[-1]]
    aic = "" if fit.aic is None else f"+{fit.aic:.1f}"
    return [[type(fit.family).__name__, aic, first, verdict], *(["", "", x, ""] for x in others)]


def _as_json(fit: Estimated) -> dict[str, Any]:
    estimates = {name: {"estimate": x, "interval": ends} for name, x, ends in _parameters(fit)}
    family = type(fit.family).__name__
    return {"family": family, "aic": fit.aic, "objection": fit.objection, "parameters": estimates}


def _source_line(name: str, family: Family, where: list[str], reading: dict[str, Any]) -> str:
    arguments = [*map(repr, where), *(f"{k}={v!r}" for k, v in reading.items() if k != "family")]
    arguments += ["family=Categorical()"] * isinstance(reading.get("family"), Categorical)
    arguments += [f"family={spelt(family)}"] * isinstance(family, Arrivals | Records)
    reader = f"read_observations({', '.join(arguments)})"
    stated = [] if type(family) is Empirical else [spelt(family)]
    return f"Source({', '.join([repr(name), *stated, f'observations={reader}'])})"
