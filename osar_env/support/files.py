"""What our files share: versions, locks, atomic writes, and text that stays text."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError

_RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)
_ESCAPE = "'"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", _ESCAPE)


def escape_cell(text: str) -> str:
    """Keep a spreadsheet from running a CSV cell as a formula."""
    return _ESCAPE + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def unescape_cell(text: str) -> str:
    escaped = text.startswith(_ESCAPE) and escape_cell(text[1:]) == text
    return text[1:] if escaped else text


def require_version(path: Path, header: Any, name: str, newest: int) -> None:
    """Check the `format` and `version` that a file declares."""
    if not isinstance(header, dict) or header.get("format") != name:
        raise InputError(f"{path} is not an {name} file, or it is damaged.")
    if header.get("version") not in range(1, newest + 1):
        raise InputError(
            f"{path} has format version {header.get('version')}, and this osar-env reads up to "
            f"{newest}. Upgrade osar-env."
        )


def read_json(path: Path, name: str, newest: int) -> dict[str, Any]:
    """A JSON file of this format, in any version up to the newest."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        content = {}
    require_version(path, content, name, newest)
    return content


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash the file is either as it was or complete."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with partial.open("wb") as file:
            if path.exists():  # Before there is anything in it to read.
                shutil.copymode(path, partial)
                with suppress(OSError, AttributeError):
                    os.chown(partial, -1, path.stat().st_gid)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    # The new name is durable only once its folder is, but not every system can sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while a reader or a virus scanner has the file open."""
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    partial.replace(path)


@contextmanager
def exclusive(path: Path, wait: float) -> Iterator[None]:
    """Hold the lock on a file. The system frees it if the process dies."""
    from filelock import FileLock, Timeout

    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(timeout=wait)
    except Timeout:
        raise InputError(f"Another process is writing {path}.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()
