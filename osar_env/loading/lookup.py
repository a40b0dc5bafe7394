"""Find problems and agents by name: built in, installed as entry points, or `file.py:name`."""

import copy
import inspect
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, NamedTuple, cast

from ..core.description import Description
from ..core.problem import Problem
from ..env.agent import Agent
from ..errors import InputError, blaming, option_names, require_known
from ..problems import ProblemSource, named_problem
from ..support.numeric import Action, Observation
from .options import split_options
from .user_files import UserObject

AGENT_GROUP = "osar_env.agents"
POLICY_AGENT, TALLY_AGENT = "ppo", "learned"
"""They play a trained policy, given as the option `policy`. The policy says which of them."""


class Configured(NamedTuple):
    """An agent that was named with options."""

    agent: Any
    options: dict[str, Any]


def is_file_reference(name: str) -> bool:
    return name.endswith(".py") or ".py:" in name


def refer(thing: Any) -> Any:
    """Read `file.py:name` into a `UserObject`, and leave anything else as it is."""
    return UserObject.read(thing) if isinstance(thing, str) and is_file_reference(thing) else thing


def refer_to_agent(thing: Any) -> Any:
    """`refer`, for a name that may have options. A trained policy is read here, and only once."""
    name, options = split_options(thing) if isinstance(thing, str) else (thing, {})
    if _is_policy(name := refer(name)):
        name, options = POLICY_AGENT, {"policy": name} | options
    if isinstance(name, str) and name in (POLICY_AGENT, TALLY_AGENT) and "policy" in options:
        learned: Any = agent_factory(TALLY_AGENT)
        options["policy"] = learned.portable(options["policy"])
        name = getattr(options["policy"], "agent", name)
    return Configured(name, options) if options else name


def _is_policy(thing: Any) -> bool:
    if isinstance(thing, str):
        return is_policy_path(thing)
    return isinstance(thing, Path) or (hasattr(thing, "predict") and not hasattr(thing, "act"))


def find_problem(reference: Any) -> ProblemSource:
    """From a name, a `Problem`, a function that returns one, or one that draws from a generator."""
    found = refer(reference)
    if isinstance(found, str):
        return named_problem(found)
    if isinstance(found, UserObject):
        found = found.load()
    if callable(found) and not _needs_arguments(found):
        with blaming("Making the problem"):
            found = found()
    if not (isinstance(found, Problem) or callable(found)):
        raise InputError(f"Expected a Problem or a function that makes one, not {found!r:.60}.")
    return cast(ProblemSource, found)


def _needs_arguments(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    return False


@cache
def _installed_agents() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=AGENT_GROUP)}


def agent_names() -> list[str]:
    """The names of all installed agents."""
    return list(_installed_agents())


def is_policy_path(name: str) -> bool:
    return name not in agent_names() and (name.endswith((".npz", ".zip")) or Path(name).is_dir())


def policy_file(path: str | Path) -> Path:
    """A folder from `osar train` stands for the policy in it."""
    file = Path(path) / "policy.npz" if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"There is no policy file at {file}.")
    return file


def agent_factory(reference: Any) -> Callable[..., Any]:
    """From a name, a policy's path, a Stable-Baselines3 model, an agent or its class."""
    found = refer_to_agent(reference)
    if isinstance(found, Configured):
        return partial(build_agent, agent_factory(found.agent), **found.options)
    if isinstance(found, UserObject):
        found = found.load()
    if _is_policy(found):  # One that a user's file holds.
        return agent_factory(found)
    if isinstance(found, str):
        require_known("agent", found, agent_names())
        return _installed_agents()[found].load()  # type: ignore[no-any-return]
    if inspect.isclass(found) or (callable(found) and not hasattr(found, "act")):
        return found  # type: ignore[no-any-return]
    return lambda: copy.deepcopy(found)


class _Completed(Agent):
    """An object that only acts, with the common belief's recommendation."""

    def __init__(self, actor: Any) -> None:
        self._actor, self.design = actor, getattr(actor, "design", None)

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        if hasattr(self._actor, "reset"):
            self._actor.reset(description, seed=seed)

    def observe(self, observation: Observation) -> None:
        if hasattr(self._actor, "observe"):
            self._actor.observe(observation)

    def act(self, observation: Observation) -> Action:
        return cast(Action, self._actor.act(observation))


def build_agent(factory: Callable[..., Any], /, **options: Any) -> Any:
    parameters = inspect.signature(factory).parameters.values() if options else []
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for name in options:
            require_known("option", name, option_names(factory))
    agent = factory(**options)
    if callable(getattr(agent, "act", None)) and not hasattr(agent, "recommend"):
        return _Completed(agent)
    for method in ("act", "reset", "recommend"):
        if not callable(getattr(agent, method, None)):
            raise InputError(f"{agent!r:.60} is not an agent: it has no {method} method.")
    return agent


def make_agent(name: Any, **options: Any) -> Any:
    """Build an agent from its name, `file.py:name`, a policy file or a Stable-Baselines3 model."""
    return build_agent(agent_factory(name), **options)
