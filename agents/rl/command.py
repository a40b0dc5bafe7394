"""`osar train`."""

from pathlib import Path
from typing import Any

import click

from osar_env.env.rewards import VALUES
from osar_env.env.views.base import ACTIONS

from ..learned.training import TallyTraining
from .training import VIEWS, Settings, Training
from .zoo import SETTINGS


@click.command("train")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="runs/policy")
@click.option("--algorithm", type=click.Choice(list(SETTINGS)), default="ppo")
@click.option(
    "--problem",
    "problems",
    multiple=True,
    help="A name or file.py:name; repeat it for several.  [default: drawn, of mixed shapes]",
)
@click.option("--reward", type=click.Choice(list(VALUES)), help="[default: the environment's]")
@click.option(
    "--view",
    type=click.Choice(["tally", *VIEWS]),
    help="tally is the one to use.  [default: compact, or with --start, tally]",
)
@click.option("--start", metavar="POLICY", help="Go on from `learned`, or from a tally's policy.")
@click.option("--actions", type=click.Choice(ACTIONS), default=ACTIONS[0])
@click.option("--shared", is_flag=True, help="Score every option with one network.")
@click.option("--steps", type=click.IntRange(0), default=1_000_000)
@click.option(
    "--imitate", type=click.IntRange(0), default=0, help="First copy descent for N steps."
)
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--evaluate-every", type=click.IntRange(1), default=100_000, help="In steps.")
@click.option(
    "--episodes",
    type=click.IntRange(2),
    help="Per evaluation.  [default: 200, or 2000 on procedural problems]",
)
@click.option(
    "--jobs",
    type=click.IntRange(1),
    help="Processes, for the older views.  [default: one per core]",
)
def command(
    out: Path,
    problems: tuple[str, ...],
    steps: int,
    evaluate_every: int,
    episodes: int | None,
    jobs: int | None,
    **settings: Any,
) -> None:
    """Train a policy on a view. The same command resumes an interrupted run."""
    settings["view"] = settings["view"] or ("tally" if settings["start"] else "compact")
    chosen = Settings(problems=list(problems), **settings)
    training: TallyTraining | Training
    if chosen.view == "tally":
        training = TallyTraining(out, chosen)
        training.run(steps, evaluate_every, episodes, progress=True)
    else:
        training = Training(out, chosen)
        training.run(steps, evaluate_every, episodes or 200, progress=True, jobs=jobs)
    last = training.curve[-1]
    click.echo(f"Mean return {last['return']:.4f} after {last['steps']:,} steps.")
    click.echo(f"The policy is {out / 'policy.npz'}; give it to osar evaluate --agent.")
