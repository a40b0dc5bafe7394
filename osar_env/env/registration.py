"""The Gymnasium ids."""

from typing import Any

import gymnasium as gym

from ..errors import option_names, require_known
from ..problems import MAKERS, make_problem, problem_options
from .allocation import AllocationEnv


def _make(family: str, options: dict[str, Any]) -> AllocationEnv:
    for_env = [name for name in option_names(AllocationEnv) if name != "problem"]
    for name in options:
        require_known("option", name, for_env + problem_options(family))
    settings = {name: options.pop(name) for name in for_env if name in options}
    return AllocationEnv(make_problem(family, **options), **settings)


def make_full(family: str, **options: Any) -> AllocationEnv:
    return _make(family, options)


# gym.make reads an entry point's metadata to check the render mode.
make_full.metadata = AllocationEnv.metadata  # type: ignore[attr-defined]


def register_environments() -> None:
    for family in MAKERS:
        name = family.title().replace("-", "")
        gym.register(f"OSAR/{name}-v0", f"{__name__}:make_full", kwargs={"family": family})
