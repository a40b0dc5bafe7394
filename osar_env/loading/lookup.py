"""Find problems and agents by name: built in, installed as entry points, or `file.py:name`."""

import copy
import hashlib
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from tokenize import open as open_source
from types import ModuleType
from typing import Any, cast

from ..errors import InputError, blaming, option_names, require_known
from ..problem import Problem
from ..problems import NAMES, ProblemSource, make_problem

AGENT_GROUP = "osar_env.agents"
POLICY_AGENT = "ppo"
"""The agent that plays a trained policy, given as its `policy` option."""


@dataclass(frozen=True)
class UserObject:
    """A name in a user's file. It carries the file's text, so a worker need not see the file."""

    path: str
    name: str
    text: str = field(repr=False)

    @classmethod
    def read(cls, reference: str) -> "UserObject":
        path, colon, name = reference.rpartition(":")
        if not colon or not path.endswith(".py"):
            raise InputError(f"Say which object in the file is meant, as in {reference}:name.")
        try:
            with open_source(path) as file:
                return cls(str(Path(path).resolve()), name, file.read())
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"Cannot read {path}: {error}") from None

    def load(self) -> Any:
        module = _execute(self.path, self.text)
        defined = [name for name in vars(module) if not name.startswith("__")]
        require_known(f"name in {Path(self.path).name}:", self.name, defined)
        return getattr(module, self.name)


@cache
def _execute(path: str, text: str) -> ModuleType:
    module_name = f"_osar_user_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = path
    folder = str(Path(path).parent)
    if folder not in sys.path:
        sys.path.append(folder)  # As for a script, the file's neighbours can be imported.
    with blaming(f"Loading {path}"):
        exec(compile(text, path, "exec"), vars(module))
    return module


def is_file_reference(name: str) -> bool:
    return name.endswith(".py") or ".py:" in name


def refer(thing: Any) -> Any:
    """Read `file.py:name` into a `UserObject`, and leave anything else as it is."""
    return UserObject.read(thing) if isinstance(thing, str) and is_file_reference(thing) else thing


def find_problem(reference: Any) -> ProblemSource:
    """From a name, a `Problem`, a function that returns one, or one that draws from a generator."""
    found = refer(reference)
    if isinstance(found, str):
        require_known("problem", found, NAMES)
        family, options = NAMES[found]
        return make_problem(family, **options)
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
    found = refer(reference)
    if isinstance(found, UserObject):
        found = found.load()
    if isinstance(found, str) and not is_policy_path(found):
        require_known("agent", found, agent_names())
        return _installed_agents()[found].load()  # type: ignore[no-any-return]
    if isinstance(found, str | Path) or (hasattr(found, "predict") and not hasattr(found, "act")):
        return partial(agent_factory(POLICY_AGENT), policy=found)
    if inspect.isclass(found) or (callable(found) and not hasattr(found, "act")):
        return found  # type: ignore[no-any-return]
    return lambda: copy.deepcopy(found)


def build_agent(factory: Callable[..., Any], **options: Any) -> Any:
    for name in options:
        require_known("option", name, option_names(factory))
    agent = factory(**options)
    for method in ("reset", "act", "recommend"):
        if not callable(getattr(agent, method, None)):
            raise InputError(f"{agent!r:.60} is not an agent: it has no {method} method.")
    return agent


def make_agent(name: Any, **options: Any) -> Any:
    """Build an agent from its name, `file.py:name`, a policy file or a Stable-Baselines3 model."""
    return build_agent(agent_factory(name), **options)
