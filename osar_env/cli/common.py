"""Options and output that several commands share."""

import json
from collections.abc import Sequence
from typing import Any

import click

jobs_option = click.option(
    "--jobs", type=click.IntRange(1), help="Worker processes.  [default: one per core]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."
)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def with_interval(value: float | None, interval: Sequence[float] | None, style: str) -> str:
    if value is None:
        return "-"
    if interval is None:
        return f"{value:{style}}"
    return f"{value:{style}} [{interval[0]:{style}}, {interval[1]:{style}}]"


def say(message: str) -> None:
    """Progress goes to standard error, so that the results can be piped."""
    click.echo(message, err=True)
