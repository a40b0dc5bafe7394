"""Summaries of runs as tables, and their failures."""

from typing import Any

from ..support.tables import Estimate, PrintedTable
from .common import say

Result = dict[str, Any]
SCORES = ["PCS [95%]", "opportunity cost [95%]"]


def estimate(result: Result, key: str, style: str) -> Estimate:
    return Estimate(result.get(key), style, result.get(f"{key}_interval"))


def scores(result: Result, sign: str = "") -> list[Estimate]:
    return [
        estimate(result, "pcs", f"{sign}.4f"),
        estimate(result, "opportunity_cost", f"{sign}.3g"),
    ]


def milliseconds(seconds: float | None) -> Estimate:
    return Estimate(None if seconds is None else 1000 * seconds, ".1f")


def _averaged(results: list[Result]) -> list[str]:
    keys = "averaged_preference", "averaged_cost"
    return [key for key in keys if any(result.get(key) is not None for result in results)]


def results_table(results: list[Result]) -> PrintedTable:
    tolerant = any(result["pgs"] is not None for result in results)
    header = ["problem", "agent", "design", "runs", *SCORES, *["PGS [95%]"] * tolerant]
    header += [f"{key.replace('_', ' ')} [95%]" for key in _averaged(results)]
    rows = [
        [
            *(result["problem"], result["agent"], result["design"] or "-", result["runs"]),
            *scores(result),
            *[estimate(result, "pgs", ".4f")] * tolerant,
            *(estimate(result, key, ".3g") for key in _averaged(results)),
            " ".join(f"{count:.0f}" for count in result["mean_observations"]),
            estimate(result, "mean_simulations", ".0f"),
            milliseconds(result["seconds_per_run"]),
        ]
        for result in results
    ]
    return PrintedTable([*header, "observations", "simulations", "ms/run"], rows)


def cost_units(results: list[Result]) -> str:
    """A line that says what the opportunity costs are measured in, if there are any."""
    problems: dict[str, dict[str, None]] = {}
    for result in results:
        if result["opportunity_cost"] is not None:
            problems.setdefault(result["cost_unit"], {})[result["problem"]] = None
    parts = [f"{unit} on {', '.join(names)}" for unit, names in problems.items()]
    return f"Costs are in {', and in '.join(parts)}." if parts else ""


def declines(results: list[Result]) -> list[str]:
    return [
        f"{result['agent']} declined {result['declined_runs']} problem(s) of {result['problem']}. "
        "They are left out of its figures, so compare it by the paired differences."
        for result in results
        if result["declined_runs"]
    ]


def differences_tables(results: list[Result], first: str) -> list[PrintedTable]:
    """One table, or none if there is nothing to compare."""
    averaged = _averaged(results)[1:]
    rows = [
        [result["problem"], result["agent"], *scores(result["differences"][first], "+")]
        + [estimate(result["differences"][first], key, "+.3g") for key in averaged]
        for result in results
        if first in result["differences"]
    ]
    return [
        PrintedTable(
            ["problem", "agent", *SCORES, *["averaged cost [95%]"] * len(averaged)],
            rows,
            f"Paired differences from {first}",
        )
    ] * bool(rows)


def report_failures(results: list[Result], fate: str = "are left out") -> int:
    """Name the failed runs on standard error, with the first traceback. Returns the exit status."""
    failed = [result for result in results if result["failed_runs"]]
    for details in [result["traceback"] for result in failed if result["traceback"]][:1]:
        say(details.rstrip())
    for result in failed:
        seeds = ", ".join(str(failure["seed"]) for failure in result["failures"][:5])
        say(
            f"osar: {result['failed_runs']} run(s) of {result['agent']} on {result['problem']} "
            f"failed and {fate}, first with seed {seeds}. {result['failures'][0]['error']}"
        )
    return 1 if failed else 0
