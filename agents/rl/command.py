"""`osar train`."""

from pathlib import Path

import click

from osar_env import InputError

from .folder import AGENTS, VIEWS, Settings
from .training import Training


@click.command("train")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="runs/policy")
@click.option(
    "--problem",
    "problems",
    multiple=True,
    help="A name or file.py:name; repeat it for several.  [default: procedural]",
)
@click.option(
    "--agent",
    type=click.Choice(AGENTS),
    help="`learned` uses hindsight, and `ppo` the reward alone.  [default: learned, on a tally]",
)
@click.option("--view", type=click.Choice(VIEWS), default=VIEWS[0], help="What the policy sees.")
@click.option("--start", metavar="POLICY", help="Go on from `learned`, `ppo` or a trained policy.")
@click.option("--steps", type=click.IntRange(0), default=1_000_000)
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--evaluate-every", type=click.IntRange(1), default=100_000, help="In steps.")
@click.option(
    "--episodes",
    type=click.IntRange(2),
    help="Per evaluation.  [default: 2000 on procedural problems, and 200 on others]",
)
@click.option("--threads", type=click.IntRange(1), default=1, help="For procedural problems.")
def command(
    *,
    out: Path,
    problems: tuple[str, ...],
    agent: str | None,
    view: str,
    start: str | None,
    steps: int,
    seed: int,
    evaluate_every: int,
    episodes: int | None,
    threads: int,
) -> None:
    """Train a policy like `learned` or `ppo`. The same command resumes an interrupted run."""
    if view == "raw" and agent == "learned":
        raise InputError("`learned` reads the tally's features. For --view raw, use --agent ppo.")
    agent = agent or ("ppo" if view == "raw" or start == "ppo" else "learned")
    settings = Settings(list(problems), seed=seed, view=view, start=start, agent=agent)
    training = Training(out, settings, threads)
    training.run(steps, evaluate_every, episodes, progress=True)
    last = training.curve[-1]
    click.echo(f"Mean return {last['return']:.4f} after {last['steps']:,} steps.")
    click.echo(f"The policy is {out / 'policy.npz'}; give it to osar evaluate --agent.")
