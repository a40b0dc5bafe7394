"""`osar train`."""

from pathlib import Path
from typing import Any

import click

from osar_env.env.rewards import VALUES
from osar_env.env.views.base import ACTIONS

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
@click.option("--view", type=click.Choice(list(VIEWS)), default="compact")
@click.option("--actions", type=click.Choice(ACTIONS), default=ACTIONS[0])
@click.option("--shared", is_flag=True, help="Score every option with one network.")
@click.option("--steps", type=click.IntRange(0), default=1_000_000)
@click.option(
    "--imitate", type=click.IntRange(0), default=0, help="First copy descent for N steps."
)
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--evaluate-every", type=click.IntRange(1), default=100_000, help="In steps.")
@click.option("--episodes", type=click.IntRange(2), default=200, help="Per evaluation.")
@click.option("--jobs", type=click.IntRange(1), help="Processes.  [default: one per core]")
def command(
    out: Path,
    problems: tuple[str, ...],
    steps: int,
    evaluate_every: int,
    episodes: int,
    jobs: int | None,
    **settings: Any,
) -> None:
    """Train a policy on a view. The same command resumes an interrupted run."""
    training = Training(out, Settings(problems=list(problems), **settings))
    training.run(steps, evaluate_every, episodes, progress=True, jobs=jobs)
    last = training.curve[-1]
    click.echo(f"Mean return {last['return']:.4f} after {last['steps']:,} steps.")
    click.echo(f"The policy is {out / 'policy.npz'}; give it to osar evaluate --agent.")
