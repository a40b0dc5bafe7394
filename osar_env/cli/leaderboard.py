"""`osar leaderboard`."""

from pathlib import Path
from typing import Any

import click

from ..benchmark.controls import CONTROLS
from ..benchmark.plots.board import board_figure
from ..benchmark.scoring import GROUPS
from ..benchmark.suites import SUITES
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
from .results import Result, estimate, report_failures

_HEADLINE = [("[95%]", "score", ".2f"), ("PCS [95%]", "pcs", ".3f")]
"""Each column's name, key and style."""


@click.command("leaderboard")
@click.option("--agent", "agents", multiple=True, help=f"{AGENT_HELP}  [default: all installed]")
@click.option("--suite", type=click.Choice(list(map(str, SUITES))), default="4")
@click.option(
    "--runs", type=click.IntRange(1), help="Per problem and agent.  [default: the suite's]"
)
@click.option("--rounds", type=click.IntRange(1), help="Play as a study would, in so many.")
@click.option("--drawn/--no-drawn", default=True, help="Whether runs tell what they drew.")
@click.option("--controls", is_flag=True, help="Add the controls.")
@click.option(
    "--picture",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the scores.  [default: suite-4.png in --out]",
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
    """Score agents on suite-4. Agents that share a label count as training seeds."""
    chosen = SUITES[int(suite)]
    entries = [*(agents or (() if controls else agent_names())), *[CONTROLS] * controls]
    if picture is not None:
        require_known("ending of a picture", picture.suffix[1:].lower(), PICTURE_FORMATS)
    rows = chosen.play(entries, runs or chosen.runs, out, say, progress=True, **options)
    if picture := picture or (out and out / "suite-4.png"):
        save_figure(board_figure(rows), picture)
    if as_json:
        print_json(rows)
    else:
        print_tables(_board_tables(rows), style)
    results = [result for row in rows for result in row["results"]]
    return report_failures(results, "are charged as guesses")


def _by_group(
    results: dict[str, Result], columns: list[tuple[str, str, str]], title: str
) -> PrintedTable:
    header = ["agent", *(f"{group} {name}" for group in GROUPS for name, *_ in columns)]
    rows = [
        [agent, *(estimate(own[group], *column[1:]) for group in GROUPS for column in columns)]
        for agent, own in results.items()
    ]
    return PrintedTable(header, rows, title)


def _common_tables(rows: list[Result]) -> list[PrintedTable]:
    """One, if some agent declined some problems."""
    common = {row["agent"]: row["common"] for row in rows if row["common"]}
    if not common:
        return []
    first = next(iter(common.values()))
    title = f"On the {first['problems']:,} problems of {first['of']:,} that all of these could play"
    return [_by_group(common, _HEADLINE, title)]


def _board_tables(rows: list[Result]) -> list[PrintedTable]:
    columns = [*_HEADLINE, ("confidence", "confidence", ".3f")]
    columns += [("IQM [95%]", "iqm", ".2f")] * any(row["training_seeds"] > 1 for row in rows)
    columns += [("failed", "failed", ".1%")]
    agents = [f"{row['agent']} [95%]" for row in rows]
    return [
        _by_group(
            {row["agent"]: row for row in rows},
            columns,
            f"{rows[0]['suite']}: cost over halving's. Lower is better. What failed is a guess",
        ),
        *_common_tables(rows),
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
