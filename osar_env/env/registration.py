"""The Gymnasium ids: one for each family of problems, and one for each of its views."""

from functools import partial
from typing import Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from ..errors import InputError, require_count, require_known
from ..problems import MAKERS, make_problem, problem_options
from .allocation import AllocationEnv, env_options
from .viewed import AdvisedWideEnv, CompactEnv, PlainEnv, ViewedEnv, WideEnv, view_options

_DEFAULTS: dict[str, dict[str, Any]] = {
    "operations": {"design": "posterior"},
    "regimes": {"step_budget": 1000},
}
_VIEW_DEFAULTS = {"regimes": {"kind": "all", "reward": "log-cost"}}
_DRAWN = ("random", "operations", "regimes")
_SUFFIXES = {"": {"compact": False}, "Compact": {"compact": True}, "Plain": {"plain": True}}


def make_env(
    family: str, compact: bool = False, plain: bool = False, **options: Any
) -> AllocationEnv | ViewedEnv:
    for_env = view_options() if compact or plain else env_options()
    for name in options:
        require_known("option", name, for_env + problem_options(family))
    settings = {name: options.pop(name) for name in for_env if name in options}
    if family == "regimes" and options.get("kind") == "all" and not (compact or plain):
        raise InputError(
            "The problems of kind='all' differ in shape, so no one space holds them. Name a kind, "
            "or use OSAR/RegimesPlain-v0 or OSAR/RegimesCompact-v0."
        )
    views = (WideEnv, AdvisedWideEnv) if family == "regimes" else (PlainEnv, CompactEnv)
    kind = views[0] if plain else views[1] if compact else AllocationEnv
    return kind(make_problem(family, **options), **settings)


# gym.make reads an entry point's metadata to check the render mode.
make_env.metadata = AllocationEnv.metadata  # type: ignore[attr-defined]


def make_vector(
    num_envs: int,
    autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
    jobs: int | None = None,
    **options: Any,
) -> VectorEnv[Any, Any, Any]:
    from .vector import ViewedVectorEnv  # It brings joblib, which would slow every command.

    name = _id_of(options["family"], "Plain" if "plain" in options else "Compact")
    make = partial(gym.make, f"osar_env:{name}", **options)
    makers: Any = [make] * require_count("num_envs", num_envs)
    is_view = options.get("compact") or options.get("plain")
    if not is_view or options.get("max_episode_steps") not in (None, -1):
        return SyncVectorEnv(makers, autoreset_mode=autoreset_mode)
    return ViewedVectorEnv(makers, autoreset_mode=autoreset_mode, jobs=jobs)


def _id_of(family: str, suffix: str) -> str:
    return f"OSAR/{family.title().replace('-', '')}{suffix}-v0"


def register_environments() -> None:
    for name, is_small in (("Procedural", False), ("ProceduralSmall", True)):
        gym.register(
            f"OSAR/{name}-v0",
            "osar_env.env.tally.vector:ProceduralEnv",
            vector_entry_point="osar_env.env.tally.vector:ProceduralVectorEnv",
            kwargs={"small": is_small},
        )
    for family in MAKERS:
        for suffix, view in _SUFFIXES.items():
            arguments = {"family": family, **view, **_DEFAULTS.get(family, {})}
            arguments |= _VIEW_DEFAULTS.get(family, {}) if suffix else {}
            gym.register(
                _id_of(family, suffix),
                f"{__name__}:make_env",
                vector_entry_point=f"{__name__}:make_vector"
                if suffix and family in _DRAWN
                else None,
                kwargs=arguments,
            )
