"""The Gymnasium ids: the procedural ones, and one for each other family of problems."""

from typing import Any

import gymnasium as gym

from ..errors import require_known
from ..problems import MAKERS, make_problem, problem_options
from .allocation import AllocationEnv, env_options

PROCEDURAL_IDS = {
    "OSAR/Procedural-v1": {"small": False, "raw": False, "drawn": True},
    "OSAR/ProceduralSmall-v1": {"small": True, "raw": False, "drawn": True},
    "OSAR/ProceduralRaw-v0": {"small": False, "raw": True, "drawn": True},
    "OSAR/ProceduralRawSmall-v0": {"small": True, "raw": True, "drawn": True},
    "OSAR/Procedural-v0": {"small": False, "raw": False, "drawn": False},
    "OSAR/ProceduralSmall-v0": {"small": True, "raw": False, "drawn": False},
}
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
    for name, settings in PROCEDURAL_IDS.items():
        gym.register(
            name,
            "osar_env.env.tally.single:ProceduralEnv",
            vector_entry_point="osar_env.env.tally.vector:ProceduralVectorEnv",
            kwargs=settings,
        )
    for family in MAKERS:
        gym.register(
            f"OSAR/{family.title().replace('-', '')}-v0",
            f"{__name__}:make_env",
            kwargs={"family": family, **_DEFAULTS.get(family, {})},
        )
