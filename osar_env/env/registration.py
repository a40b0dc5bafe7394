"""The Gymnasium ids: one for each family of problems, and its compact twin."""

from typing import Any

import gymnasium as gym

from ..errors import require_known
from ..problems import MAKERS, make_problem, problem_options
from .allocation import AllocationEnv, env_options
from .compact import CompactEnv, compact_options

_DEFAULTS = {"operations": {"design": "posterior"}}


def make_env(family: str, compact: bool, **options: Any) -> AllocationEnv | CompactEnv:
    for_env = compact_options() if compact else env_options()
    for name in options:
        require_known("option", name, for_env + problem_options(family))
    settings = {name: options.pop(name) for name in for_env if name in options}
    return (CompactEnv if compact else AllocationEnv)(make_problem(family, **options), **settings)


# gym.make reads an entry point's metadata to check the render mode.
make_env.metadata = AllocationEnv.metadata  # type: ignore[attr-defined]


def register_environments() -> None:
    for family in MAKERS:
        name = family.title().replace("-", "")
        for twin, compact in (("", False), ("Compact", True)):
            arguments = {"family": family, "compact": compact, **_DEFAULTS.get(family, {})}
            gym.register(f"OSAR/{name}{twin}-v0", f"{__name__}:make_env", kwargs=arguments)
