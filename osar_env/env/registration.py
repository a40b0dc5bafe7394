"""The Gymnasium ids: the two procedural ones, and one for each other family of problems."""

from typing import Any

import gymnasium as gym

from ..errors import require_known
from ..problems import MAKERS, make_problem, problem_options
from .allocation import AllocationEnv, env_options

_DEFAULTS: dict[str, dict[str, Any]] = {
    "operations": {"design": "posterior"},
    "regimes": {"step_budget": 1000},
}


def make_env(family: str, **options: Any) -> AllocationEnv:
    for name in options:
        require_known("option", name, env_options() + problem_options(family))
    settings = {name: options.pop(name) for name in env_options() if name in options}
    return AllocationEnv(make_problem(family, **options), **settings)


# gym.make reads an entry point's metadata to check the render mode.
make_env.metadata = AllocationEnv.metadata  # type: ignore[attr-defined]


def register_environments() -> None:
    for name, is_small in (("Procedural", False), ("ProceduralSmall", True)):
        gym.register(
            f"OSAR/{name}-v0",
            "osar_env.env.tally.vector:ProceduralEnv",
            vector_entry_point="osar_env.env.tally.vector:ProceduralVectorEnv",
            kwargs={"small": is_small},
        )
    for family in MAKERS:
        gym.register(
            f"OSAR/{family.title().replace('-', '')}-v0",
            f"{__name__}:make_env",
            kwargs={"family": family, **_DEFAULTS.get(family, {})},
        )
