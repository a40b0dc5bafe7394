"""The options of `read_observations`, for the commands that read a data file."""

from collections.abc import Callable
from typing import Any

import click

from ..data.numbers import CLOCKS

_OPTIONS = [
    click.option("--column", help="Its name, its position from 0, or * for every cell."),
    click.option("--times/--no-times", default=None, help="It holds times: take their gaps."),
    click.option("--end", metavar="COLUMN", help="It holds starts, and this the ends."),
    click.option("--counts", metavar="COLUMN", help="How often each value occurred."),
    click.option(
        "--failed",
        metavar="COLUMN",
        help="False where a value is censored. Or COLUMN=MARK for a failure's mark; or + for 500+.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="Where the file leaves it open."),
    click.option("--clock", type=click.Choice(CLOCKS), help="What 1:23 means."),
    click.option("--sheet"),
    click.option("--encoding"),
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
