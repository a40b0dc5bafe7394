"""`osar leaderboard`."""

from pathlib import Path
from typing import Any

import click

from ..benchmark.board import GROUPS
from ..benchmark.controls import CONTROLS
from ..benchmark.plots.board import board_figure
from ..benchmark.suites import FAMILY, SUITES
from ..errors import require_known
from ..loading.lookup import agent_names
from ..support.style import PICTURE_FORMATS, save_figure
from ..support.tables import PrintedTable
from .common import (
    AGENT_HELP,
    format_option,
    jobs_option,
    json_option,
    print_json,
    print_tables,
    say,
    scheduler_option,
)
from .results import SCORES, Result, estimate, report_failures, scores


@click.command("leaderboard")
@click.option("--agent", "agents", multiple=True, help=f"{AGENT_HELP}  [default: all installed]")
@click.option("--suite", type=click.Choice(["2", "3", "4"]), default="2")
@click.option(
    "--runs", type=click.IntRange(1), help="Per problem and agent.  [default: the suite's]"
)
@click.option(
    "--rounds", type=click.IntRange(1), help="Suite 4: play as a study would, in so many."
)
@click.option("--controls", is_flag=True, help="Suite 4: add the controls.")
@click.option(
    "--picture",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Suite 4: draw the scores.  [default: suite-4.png in --out]",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder of result files to write or continue.",
)
@jobs_option
@scheduler_option
@format_option
@json_option
def command(
    agents: tuple[str, ...],
    suite: str,
    runs: int | None,
    controls: bool,
    picture: Path | None,
    out: Path | None,
    style: str,
    as_json: bool,
    **options: Any,
) -> int:
    """Score agents: on suite-2 by correct selections, or on 3 and 4 by opportunity costs.

    Suite 4 is the one to report. There, agents that share a label count as training seeds.
    """
    chosen = SUITES[int(suite)]
    if suite != "4" and (options["rounds"] or controls or picture):
        raise click.UsageError("--rounds, --controls and --picture are for --suite 4.")
    entries = [*(agents or (() if controls else agent_names())), *[CONTROLS] * controls]
    if picture is not None:
        require_known("ending of a picture", picture.suffix[1:].lower(), PICTURE_FORMATS)
    rows = chosen.play(entries, runs or chosen.runs, out, say, progress=True, **options)
    if suite == "4" and (picture := picture or (out and out / "suite-4.png")):
        save_figure(board_figure(rows), picture)
    if as_json:
        print_json(rows)
    elif suite == "4":
        print_tables(_board_tables(rows), style)
    else:
        tables = [_ranking(rows), _by_problem(rows)] if suite == "2" else _cost_tables(rows)
        print_tables(tables[::-1] if style == "csv" else tables, style)
    results = [r for row in rows if row["agent"] != FAMILY for r in row["results"]]
    return report_failures(results, "are charged as guesses")


def _ranking(rows: list[Result]) -> PrintedTable:
    first, kinds = rows[0]["agent"], ("score", "common_score")
    return PrintedTable(
        [
            "agent",
            "own [95%]",
            "common [95%]",
            "own less the first's [95%]",
            "common less the first's [95%]",
            "problems",
        ],
        [
            [
                row["agent"],
                *(estimate(row, kind, ".1f") for kind in kinds),
                *(estimate(row["differences"].get(first, {}), kind, "+.1f") for kind in kinds),
                len(row["results"]),
            ]
            for row in rows
        ],
        f"{rows[0]['suite']}: scores, by whose recommendation counts",
    )


def _by_problem(rows: list[Result]) -> PrintedTable:
    first, results = rows[0]["agent"], [result for row in rows for result in row["results"]]
    header = ["problem", "agent", *SCORES, "common PCS", "common cost"]
    return PrintedTable(
        [*header, "PCS less the first's [95%]", "cost less the first's [95%]"],
        [
            [
                result["problem"],
                result["agent"],
                *scores(result),
                estimate(result, "common_pcs", ".4f"),
                estimate(result, "common_opportunity_cost", ".3g"),
                *scores(result["differences"].get(first, {}), "+"),
            ]
            for result in sorted(
                results, key=lambda result: SUITES[2].problems.index(result["problem"])
            )
        ],
        f"By problem. Differences are paired, and the first is {first}",
    )


def _cost_tables(rows: list[Result]) -> list[PrintedTable]:
    first, header = rows[0]["agent"], "cost over halving's [95%]"
    ranking = [
        [
            *(row["agent"], row["design"], estimate(row, "score", ".2f")),
            *(estimate(row["ratios"].get(first, {}), "score", ".2f"), len(row["results"])),
        ]
        for row in rows
    ]
    by_problem = [
        [name, row["agent"], row["design"], *scores(result), estimate(result, "score", ".2f")]
        for name in SUITES[3].problems
        for row in rows
        for result in row["results"]
        if result["problem"] == name
    ]
    return [
        PrintedTable(
            ["agent", "design", header, "over the first's [95%]", "problems"],
            ranking,
            f"{rows[0]['suite']}: geometric means over the problems. Lower is better",
        ),
        PrintedTable(["problem", "agent", "design", *SCORES, header], by_problem, "By problem"),
    ]


def _board_tables(rows: list[Result]) -> list[PrintedTable]:
    columns = [
        ("[95%]", "score", ".2f"),
        ("PCS", "pcs", ".3f"),
        ("confidence", "confidence", ".3f"),
    ]
    columns += [("IQM [95%]", "iqm", ".2f")] * any(row["training_seeds"] > 1 for row in rows)
    columns += [("failed", "failed", ".1%")]
    agents = [f"{row['agent']} [95%]" for row in rows]
    return [
        PrintedTable(
            ["agent", *(f"{group} {name}" for group in GROUPS for name, *_ in columns)],
            [
                [
                    row["agent"],
                    *(estimate(row[g], *column[1:]) for g in GROUPS for column in columns),
                ]
                for row in rows
            ],
            f"{rows[0]['suite']}: cost over halving's. Lower is better. What failed is a guess",
        ),
        PrintedTable(
            ["simulator", *agents],
            [
                [name, *(estimate(row["simulators"][name], "score", ".2f") for row in rows)]
                for name in rows[0]["simulators"]
            ],
            "By simulator",
        ),
        PrintedTable(
            ["trait", "part", *agents],
            [
                [parts[0]["trait"], parts[0]["part"], *(estimate(x, "score", ".2f") for x in parts)]
                for parts in zip(*(row["seen"]["breakdown"] for row in rows), strict=True)
            ],
            "The seen simulators, by thirds of each range",
        ),
    ]
