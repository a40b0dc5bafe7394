"""`osar list`."""

import inspect

import click
import gymnasium as gym

from ..loading.lookup import agent_factory, agent_names
from ..problems import NAMES
from .common import json_option, print_json, print_table


@click.command("list")
@json_option
def command(as_json: bool) -> None:
    """List the problems, agents and environment ids."""
    ids = [name for name in gym.registry if name.startswith("OSAR/")]
    if as_json:
        print_json({"problems": list(NAMES), "agents": agent_names(), "environments": ids})
        return
    print_table(["Problems (or file.py:name)"], [[f"  {name}"] for name in NAMES])
    print_table(
        ["Agents (or file.py:name)", ""],
        [
            [f"  {name}", (inspect.getdoc(agent_factory(name)) or "").split("\n")[0]]
            for name in agent_names()
        ],
    )
    print_table(["Environments"], [[f"  {name}"] for name in ids])
