"""`osar evaluate`."""

from typing import Any

import click

from ..evaluation.evaluate import evaluate
from .common import (
    jobs_option,
    json_option,
    print_json,
    print_table,
    scheduler_option,
    with_interval,
)


@click.command("evaluate")
@click.option("--problem", "problems", multiple=True, required=True, help="A name or file.py:name.")
@click.option(
    "--agent", "agents", multiple=True, required=True, help="A name, file.py:name or policy file."
)
@click.option("--runs", default=1000, help="Macroruns per problem and agent.")
@click.option("--seed", default=0)
@jobs_option
@click.option("--budget", type=float, help="Replace each problem's budget.")
@click.option("--stop-confidence", type=float, help="End a run on reaching this confidence.")
@click.option("--out", type=click.Path(dir_okay=False), help="A result file to write or continue.")
@click.option("--checkpoints", type=int, help="Rows per run in that file.  [default: 10]")
@scheduler_option
@json_option
def command(as_json: bool, **options: Any) -> int:
    """Compare agents on problems. Repeat --problem and --agent for several."""
    results = evaluate(**options, progress=True)
    if as_json:
        print_json(results)
    else:
        print_results(results)
    return report_failures(results)


def _scores(result: dict[str, Any], sign: str = "") -> list[str]:
    return [
        with_interval(result["pcs"], result["pcs_interval"], f"{sign}.4f"),
        with_interval(
            result["opportunity_cost"], result["opportunity_cost_interval"], f"{sign}.3g"
        ),
    ]


def print_results(results: list[dict[str, Any]]) -> None:
    scores = ["PCS [95%]", "opportunity cost [95%]"]
    print_table(
        ["problem", "agent", "runs", *scores, "observations", "simulations", "ms/run"],
        [
            [
                *(result[key] for key in ("problem", "agent", "runs")),
                *_scores(result),
                " ".join(f"{count:.0f}" for count in result["mean_observations"]),
                with_interval(result["mean_simulations"], None, ".0f"),
                f"{1000 * result['seconds_per_run']:.1f}" if result["runs"] else "-",
            ]
            for result in results
        ],
    )
    first = results[0]["agent"]
    differences = [
        [result["problem"], result["agent"], *_scores(result["differences"][first], "+")]
        for result in results
        if first in result["differences"]
    ]
    if differences:
        click.echo(f"\nPaired differences from {first}")
        print_table(["problem", "agent", *scores], differences)


def report_failures(results: list[dict[str, Any]]) -> int:
    """Name the failed runs on standard error. Returns the exit status."""
    failed = [result for result in results if result["failed_runs"]]
    for result in failed:
        seeds = ", ".join(str(failure["seed"]) for failure in result["failures"][:5])
        click.echo(
            f"osar: {result['failed_runs']} run(s) of {result['agent']} on {result['problem']} "
            f"failed and are left out, first with seed {seeds}. {result['failures'][0]['error']}",
            err=True,
        )
    return 1 if failed else 0
