"""The options of `read_observations`, for the commands that read a data file."""

import re
from collections.abc import Callable
from typing import Any

import click

from ..data.notes import ASSUMPTIONS
from ..data.numbers import CLOCKS
from ..data.options import UNFINISHED, Options


def _conditions(_: Any, __: Any, texts: tuple[str, ...]) -> dict[str, Any] | None:
    found: dict[str, list[str]] = {}
    for text in texts:
        if not (match := re.fullmatch(r"(.+?)(!=|==?)(.*)", text)):
            raise click.BadParameter(f"Write COLUMN=VALUE or COLUMN!=VALUE, not {text!r}.")
        found.setdefault(match[1], []).append("!=" * (match[2] == "!=") + match[3])
    return {name: values if values[1:] else values[0] for name, values in found.items()} or None


def given(reading: dict[str, Any]) -> dict[str, Any]:
    """The options that are not at their defaults."""
    defaults = Options._field_defaults
    return {name: value for name, value in reading.items() if value != defaults.get(name)}


_OPTIONS = [
    click.option(
        "--column",
        multiple=True,
        callback=lambda _, __, names: list(names) if names[1:] else next(iter(names), None),
        help="Its name, its position from 0, or * for every cell. Repeat it for rows of several.",
    ),
    click.option("--times/--no-times", default=None, help="It holds times: take their gaps."),
    click.option("--end", metavar="COLUMN", help="It holds starts, and this the ends."),
    click.option("--counts", metavar="COLUMN", help="How often each value occurred."),
    click.option(
        "--failed",
        metavar="COLUMN",
        help="False where a value is censored. Or COLUMN=MARK for a failure's mark; or + for 500+.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="Where the file leaves it open."),
    click.option("--clock", type=click.Choice(CLOCKS), help="What 1:23 or 0850 means."),
    click.option("--per", metavar="PERIOD", help="It holds times: count them, as per 1h or 1d."),
    click.option("--unit", help="Give lengths of time in s, min, h or d."),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_conditions,
        help="Read only such rows; or COLUMN!=VALUE. Repeat it for several.",
    ),
    click.option("--closures/--no-closures", default=None, help="Whether long gaps are closures."),
    click.option("--unfinished", type=click.Choice(UNFINISHED), help="For rows with no --end."),
    click.option(
        "--assume", multiple=True, type=click.Choice(list(ASSUMPTIONS)), help="Answer a question."
    ),
    click.option("--timezone", help="Of local times, such as Europe/London."),
    click.option("--sheet"),
    click.option("--encoding"),
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
