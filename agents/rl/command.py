"""`osar train`."""

from pathlib import Path

import click

from ..learned.training import TallyTraining
from .folder import VIEWS, Settings


@click.command("train")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="runs/policy")
@click.option(
    "--problem",
    "problems",
    multiple=True,
    help="A name or file.py:name; repeat it for several.  [default: procedural]",
)
@click.option("--view", type=click.Choice(VIEWS), default=VIEWS[0], help="What the policy sees.")
@click.option("--start", metavar="POLICY", help="Go on from `learned`, or from a tally's policy.")
@click.option("--steps", type=click.IntRange(0), default=1_000_000)
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--evaluate-every", type=click.IntRange(1), default=100_000, help="In steps.")
@click.option(
    "--episodes",
    type=click.IntRange(2),
    help="Per evaluation.  [default: 2000 on procedural problems, and 200 on others]",
)
def command(
    out: Path,
    problems: tuple[str, ...],
    view: str,
    start: str | None,
    steps: int,
    seed: int,
    evaluate_every: int,
    episodes: int | None,
) -> None:
    """Train a policy like `learned`. The same command resumes an interrupted run."""
    training = TallyTraining(out, Settings(list(problems), seed=seed, view=view, start=start))
    training.run(steps, evaluate_every, episodes, progress=True)
    last = training.curve[-1]
    click.echo(f"Mean return {last['return']:.4f} after {last['steps']:,} steps.")
    click.echo(f"The policy is {out / 'policy.npz'}; give it to osar evaluate --agent.")
