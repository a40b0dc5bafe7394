"""`osar record`."""

import warnings

import click
import gymnasium as gym

from osar_env import InputError

from .agent import Learned
from .rule import halving_rule

_ID = "osar_env:OSAR/ProceduralSmall-v1"


@click.command("record")
@click.option(
    "--policy",
    "names",
    multiple=True,
    type=click.Choice(["halving", "learned"]),
    help="[default: both]",
)
@click.option("--episodes", type=click.IntRange(1), default=1000)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the first episode.")
def command(names: tuple[str, ...], episodes: int, seed: int) -> None:
    """Record Minari datasets on OSAR/ProceduralSmall-v1's training problems."""
    try:
        import minari

        # Its extras are imported only once recording begins.
        minari.DataCollector(gym.make(_ID)).close()
    except ImportError:
        raise InputError(
            'This needs Minari and its extras: run pip install "minari[create,hdf5]".'
        ) from None
    datasets = {
        name: f"osar/procedural-small/{name}-v1" for name in names or ("halving", "learned")
    }
    for dataset in set(datasets.values()) & minari.list_local_datasets().keys():
        raise InputError(f"{dataset} exists already. To replace it, run `minari delete {dataset}`.")
    for name, dataset in datasets.items():
        policy = halving_rule if name == "halving" else Learned().policy
        env = minari.DataCollector(gym.make(_ID), record_infos=True)
        for episode in range(seed, seed + episodes):
            (observation, _), terminated = env.reset(seed=episode), False
            while not terminated:
                observation, _, terminated, _, _ = env.step(policy(observation))
        with warnings.catch_warnings(action="ignore"):  # It asks for an author and a link.
            env.create_dataset(dataset, algorithm_name=name)
        env.close()
        click.echo(f"Recorded {episodes:,} episodes as {dataset}.")
