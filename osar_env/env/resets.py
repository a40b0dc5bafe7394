"""The arguments with which Gymnasium's vector environments are reset, checked."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ..errors import EpisodeError, InputError, require_count, require_known
from ..support.numeric import Flags

RESET_OPTIONS = "reset_mask", "minari_autoseed"


def autoreset_mode_of(given: str | AutoresetMode) -> AutoresetMode:
    if not isinstance(given, AutoresetMode):
        require_known("autoreset mode", given, [mode.value for mode in AutoresetMode])
    return AutoresetMode(given)


def copies_to_reset(options: dict[str, Any], size: int, has_started: bool) -> Flags:
    chosen = np.asarray(options.get("reset_mask", np.ones(size, dtype=bool)))
    if chosen.shape != (size,) or chosen.dtype != bool:
        raise InputError(f"reset_mask needs {size} booleans, not {chosen!r:.60}.")
    if not (has_started or chosen.all()):
        raise EpisodeError("Reset all the environments before you reset some.")
    return chosen


def seeds_of(seed: Any, chosen: Flags) -> list[int | None]:
    """For each copy. A single seed is the first copy's, and the others count on from it."""
    if seed is None:
        return [None] * len(chosen)
    if not np.ndim(seed):
        seed = range(first := require_count("seed", seed, 0), first + len(chosen))
    if len(seed) != len(chosen):
        raise InputError(f"Give one seed or {len(chosen)}, not {len(seed)}.")
    return [
        require_count("seed", own, 0) if is_chosen and own is not None else None
        for own, is_chosen in zip(seed, chosen, strict=True)
    ]
