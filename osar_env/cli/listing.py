"""`osar list`."""

import inspect
import textwrap

import click
import gymnasium as gym

from ..errors import require_known
from ..loading.lookup import agent_factory, agent_names
from ..loading.options import documented_options
from ..problems import NAMES
from .common import json_option, print_json, print_table

_FIRST = "descent", "learned", "halving"
_PAPERS = "osar", "osar-gcei", "osar+", "osar++", "osar+fd", "osar+ps", "bico"
_WIDTH = 80


def _ids() -> list[str]:
    return [name for name in gym.registry if name.startswith("OSAR/")]


def _families() -> dict[str, list[str]]:
    """The problems' names by family, the benchmark's first."""
    families: dict[str, list[str]] = {"procedural": []}
    for name, (family, _) in NAMES.items():
        families.setdefault(family, []).append(name)
    return families


def _summary_of(agent: str) -> str:
    return (inspect.getdoc(agent_factory(agent)) or "").split("\n")[0]


def _echo_wrapped(label: str, text: str) -> None:
    first, rest = f"  {label:<9}" if label else "  ", " " * (11 if label else 2)
    wrapper = textwrap.TextWrapper(_WIDTH, first, rest, break_on_hyphens=False)
    click.echo(wrapper.fill(text))


def _overview() -> None:
    click.echo("Agents")
    for name in _FIRST:
        _echo_wrapped(name, _summary_of(name))
    _echo_wrapped("paper's", ", ".join(_PAPERS))
    _echo_wrapped("others", ", ".join(n for n in agent_names() if n not in _FIRST + _PAPERS))
    click.echo("Problems, by family")
    sizes = {family: len(names) for family, names in _families().items()}
    _echo_wrapped("", ", ".join(f"{f} ({n})" if n > 1 else f for f, n in sizes.items()))
    click.echo("Environments")
    _echo_wrapped("", ", ".join(_ids()))
    click.echo("For details: osar list agents, osar list problems, or one's name.")
    click.echo("An agent or a problem of your own is file.py:name.")


def _agents(names: list[str]) -> None:
    rows = []
    for name in names:
        rows.append([name, _summary_of(name)])
        for option in documented_options(agent_factory(name)):
            rows.append([f"    {option.name}={option.default}", f"  {option.meaning}"])
    print_table(["agent", "Give options as in osar:batch=20,epsilon=0.001"], rows)


@click.command("list")
@click.argument("topic", required=False)
@json_option
def command(topic: str | None, as_json: bool) -> None:
    """List the agents, the problems and the environment ids.

    TOPIC gives details: agents, problems, an agent, or a family of problems.
    """
    agents, families = list(dict.fromkeys([*_FIRST, *_PAPERS, *agent_names()])), _families()
    if topic is not None:
        require_known("topic", topic, ["agents", "problems", *agents, *families])
    if as_json:
        options = {
            name: [option._asdict() for option in documented_options(agent_factory(name))]
            for name in agents
        }
        print_json(
            {"problems": list(NAMES), "agents": agents, "options": options, "environments": _ids()}
        )
    elif topic is None:
        _overview()
    elif topic == "agents" or topic in agents:
        _agents(agents if topic == "agents" else [topic])
    else:
        click.echo("\n".join(families.get(topic, NAMES)))
