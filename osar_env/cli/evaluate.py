"""`osar evaluate`."""

from pathlib import Path
from typing import Any

import click

from ..evaluation.evaluate import evaluate
from ..report.suite import RUNS as SUITE_RUNS
from ..report.suite import run_suite
from .common import (
    jobs_option,
    json_option,
    print_json,
    print_table,
    say,
    scheduler_option,
    with_interval,
)


@click.command("evaluate")
@click.option("--problem", "problems", multiple=True, help="A name or file.py:name.")
@click.option(
    "--suite", is_flag=True, help="In place of problems: give each agent's leaderboard row."
)
@click.option(
    "--agent", "agents", multiple=True, required=True, help="A name, file.py:name or policy file."
)
@click.option("--runs", type=int, help="Per problem and agent.  [default: 1000, or the suite's]")
@click.option("--seed", type=int, help="[default: 0]")
@jobs_option
@click.option("--budget", type=float, help="Replace each problem's budget.")
@click.option("--stop-confidence", type=float, help="End a run on reaching this confidence.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="A result file to write or continue; for the suite, a folder.",
)
@click.option("--checkpoints", type=int, help="Rows per run in that file.  [default: 10]")
@scheduler_option
@json_option
def command(suite: bool, as_json: bool, **given: Any) -> int:
    """Compare agents on problems. Repeat --problem and --agent for several."""
    options = {name: value for name, value in given.items() if value not in (None, ())}
    if suite:
        if options.keys() & {"problems", "seed", "budget", "stop_confidence", "checkpoints"}:
            raise click.UsageError("The suite fixes its own problems, seeds and budgets.")
        runs, folder = options.pop("runs", SUITE_RUNS), options.pop("out", None)
        shown = run_suite(options.pop("agents"), runs, folder, say, progress=True, **options)
        results = [result for row in shown for result in row["results"]]
    elif "problems" in options:
        shown = results = evaluate(**options, progress=True)
    else:
        raise click.UsageError("Give a --problem, or --suite.")
    (print_json if as_json else _print_leaderboard if suite else _print_results)(shown)
    return report_failures(results)


def _milliseconds(result: dict[str, Any]) -> str:
    seconds = result["seconds_per_run"]
    return "-" if seconds is None else f"{1000 * seconds:.1f}"


def _print_leaderboard(rows: list[dict[str, Any]]) -> None:
    click.echo(rows[0]["suite"])
    print_table(
        ["agent", "score [95%]", "finite", "continuous", "problems", "ms/run"],
        [
            [
                row["agent"],
                with_interval(row["score"], row["score_interval"], ".1f"),
                *(f"{row[half]:.1f}" for half in ("finite", "continuous")),
                len(row["results"]),
                _milliseconds(row),
            ]
            for row in rows
        ],
    )


def _scores(result: dict[str, Any], sign: str = "") -> list[str]:
    return [
        with_interval(result["pcs"], result["pcs_interval"], f"{sign}.4f"),
        with_interval(
            result["opportunity_cost"], result["opportunity_cost_interval"], f"{sign}.3g"
        ),
    ]


def _print_results(results: list[dict[str, Any]]) -> None:
    scores = ["PCS [95%]", "opportunity cost [95%]"]
    tolerant = any(result["pgs"] is not None for result in results)
    print_table(
        [
            "problem",
            "agent",
            "runs",
            *scores,
            *["PGS [95%]"] * tolerant,
            "observations",
            "simulations",
            "ms/run",
        ],
        [
            [
                *(result[key] for key in ("problem", "agent", "runs")),
                *_scores(result),
                *[with_interval(result["pgs"], result["pgs_interval"], ".4f")] * tolerant,
                " ".join(f"{count:.0f}" for count in result["mean_observations"]),
                with_interval(result["mean_simulations"], None, ".0f"),
                _milliseconds(result),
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
