"""`osar list`."""

import inspect

import click
import gymnasium as gym

from ..loading.lookup import agent_factory, agent_names
from ..loading.options import documented_options
from ..problems import NAMES
from .common import json_option, print_json, print_table


@click.command("list")
@json_option
def command(as_json: bool) -> None:
    """List the problems, the agents with their options, and the environment ids."""
    ids = [name for name in gym.registry if name.startswith("OSAR/")]
    options = {name: documented_options(agent_factory(name)) for name in agent_names()}
    if as_json:
        listed = {name: [option._asdict() for option in own] for name, own in options.items()}
        print_json(
            {
                "problems": list(NAMES),
                "agents": list(options),
                "options": listed,
                "environments": ids,
            }
        )
        return
    print_table(["Problems (or file.py:name)"], [[f"  {name}"] for name in NAMES])
    rows = []
    for name, own in options.items():
        rows.append([f"  {name}", (inspect.getdoc(agent_factory(name)) or "").split("\n")[0]])
        rows += [[f"      {option.name}={option.default}", f"  {option.meaning}"] for option in own]
    print_table(
        ["Agents (or file.py:name)", "Give options as in osar:batch=20,epsilon=0.001"], rows
    )
    print_table(["Environments"], [[f"  {name}"] for name in ids])
