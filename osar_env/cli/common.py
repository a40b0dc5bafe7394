"""Options and output that several commands share."""

import json
from collections.abc import Sequence
from typing import Any

import click

from ..support.tables import FORMATS, PrintedTable, render

jobs_option = click.option(
    "--jobs", type=click.IntRange(1), help="Worker processes.  [default: one per core]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
format_option = click.option(
    "--format", "style", type=click.Choice(FORMATS), default="text", help="Of the tables."
)
AGENT_HELP = "A name, file.py:name or policy file, as in label=osar:batch=20,epsilon=0.001."
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."
)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print_tables([PrintedTable(header, rows)], "text")


def print_tables(tables: Sequence[PrintedTable], style: str) -> None:
    """A CSV file holds one table, so it gets the first."""
    click.echo("\n\n".join(render(t, style) for t in (tables[:1] if style == "csv" else tables)))


def say(message: str) -> None:
    """Progress goes to standard error, so that the results can be piped."""
    click.echo(message, err=True)
