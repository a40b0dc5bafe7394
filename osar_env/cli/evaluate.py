"""`osar evaluate`."""

from pathlib import Path
from typing import Any

import click

from ..benchmark.evaluation.evaluate import evaluate
from ..core.problem import DESIGNS
from .common import (
    AGENT_HELP,
    format_option,
    jobs_option,
    json_option,
    print_json,
    print_tables,
    scheduler_option,
)
from .results import (
    cost_units,
    declines,
    differences_tables,
    report_failures,
    results_table,
)


@click.command("evaluate")
@click.option("--problem", "problems", multiple=True, required=True, help="A name or file.py:name.")
@click.option("--agent", "agents", multiple=True, required=True, help=AGENT_HELP)
@click.option("--runs", type=int, help="Per problem and agent.  [default: 1000]")
@click.option("--seed", type=int, help="[default: 0]")
@jobs_option
@click.option("--budget", type=float, help="Replace each problem's budget.")
@click.option("--stop-confidence", type=float, help="End a run on reaching this confidence.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="A result file to write or continue.",
)
@click.option("--checkpoints", type=int, help="Rows per run in that file.  [default: 10]")
@click.option("--step-budget", type=float, help="The most that a step spends.  [default: 100]")
@click.option("--rounds", type=int, help="Play as in a study, with the budget cut in so many.")
@click.option(
    "--posterior-draws", type=int, help="To average a drawn problem's cost over.  [default: 16]"
)
@click.option(
    "--estimator",
    type=click.Choice(["plug-in", "integrated"]),
    help="Behind the environment's preference.",
)
@click.option(
    "--design", type=click.Choice(DESIGNS), help="[default: the problem's, or the agent's]"
)
@click.option(
    "--common-random-numbers/--no-common-random-numbers",
    default=None,
    help="On the posterior design.",
)
@click.option("--drawn/--no-drawn", default=None, help="Whether runs tell what they drew.")
@click.option("--tolerance", type=float, help="A mean this close to the best is good enough.")
@click.option("--relative-tolerance", type=float, help="The same, as a share of the best.")
@click.option("--initial-observations", type=int, help="Per source.")
@click.option("--initial-simulations", type=int, help="Per solution and initial point.")
@click.option("--initial-points", type=int, help="Of a fixed design.")
@scheduler_option
@format_option
@json_option
def command(as_json: bool, style: str, **given: Any) -> int:
    """Compare agents on problems. Repeat --problem and --agent for several."""
    options = {name: value for name, value in given.items() if value not in (None, ())}
    results = evaluate(**options, progress=True)
    if as_json:
        print_json(results)
    else:
        differences = differences_tables(results, results[0]["agent"])
        print_tables([results_table(results), *differences], style)
        for note in filter(None, [cost_units(results), *declines(results)]):
            click.echo(f"\n{note}", err=style != "text")
    return report_failures(results)
