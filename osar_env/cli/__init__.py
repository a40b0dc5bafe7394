"""The `osar` command."""

import io
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import entry_points

import click

from ..errors import OsarError, require_known
from . import evaluate, example, fit, leaderboard, listing, plot, ratios, reproduce, study

COMMAND_GROUP = "osar_env.commands"


class _Commands(click.Group):
    """Adds the commands that other packages install, such as `train`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *entry_points(group=COMMAND_GROUP).names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        require_known("command", cmd_name, self.list_commands(ctx))
        command: click.Command = entry_points(group=COMMAND_GROUP)[cmd_name].load()
        return command


@click.group(
    cls=_Commands,
    commands=[
        module.command
        for module in (evaluate, example, fit, leaderboard, listing, plot, ratios, reproduce, study)
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="osar-env")
def osar() -> None:
    """Compare, train and use policies that split a budget between data and simulation."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake is one line on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows has no Greek letters.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: click.echo(f"osar: {message}", err=True)
            return int(osar.main(arguments, "osar", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.ClickException as error:
        message, status = error.format_message(), 2
    except (OsarError, OSError) as error:
        message, status = str(error), 2
    except click.Abort:
        message, status = "Interrupted.", 130
    print("osar:", " ".join(message.splitlines()), file=sys.stderr)
    return status
