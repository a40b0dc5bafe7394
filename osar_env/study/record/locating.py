"""Paths are stored relative to the study, so that it and its files can move together."""

import os
from pathlib import Path
from typing import Any

from ...loading.lookup import is_file_reference, is_policy_path


def relocated(reference: Any, start: Path | None, end: Path | None) -> Any:
    """A problem, an agent or a policy, as seen from `end`. None is the current folder."""
    if not isinstance(reference, str):
        return reference
    path, colon, name = reference, "", ""
    if is_file_reference(reference):
        path, colon, name = reference.rpartition(":")
    elif not is_policy_path(reference) and not (
        start and (start / reference / "policy.npz").exists()
    ):
        return reference
    found = (start or Path.cwd()) / path
    if not (colon or found.exists()):  # Version 1 kept a policy's path as it was typed.
        return reference
    if end is None:
        return f"{found}{colon}{name}"
    try:
        relative = Path(os.path.relpath(found, end)).as_posix()
    except ValueError:  # They are on different Windows drives.
        return f"{found}{colon}{name}"
    # A folder must not be taken for an agent of the same name.
    return f"{relative}{colon}{name}" if colon else f"./{relative}"
