"""A study's file: its settings, and everything asked and told, in order. See docs/formats.md."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import exclusive, read_json, write_atomically
from ..loading.sketch import digest

FORMAT, VERSION = "osar-study", 2
_LOCK_WAIT = 120.0
_ACCEPTABLE = ("budget", "code", "tolerance", "common random numbers")
"""Changes under which the data already stored can still be valid."""


def _encode(record: dict[str, Any]) -> bytes:
    body = {key: value for key, value in record.items() if key != "checksum"}
    return json.dumps(body | {"checksum": digest(json.dumps(body))}).encode()


def create(path: Path, record: dict[str, Any]) -> None:
    with exclusive(path, _LOCK_WAIT):
        if path.exists():
            raise InputError(f"{path} exists already. Open it, or choose another name.")
        write_atomically(path, _encode({"format": FORMAT, "version": VERSION} | record))


def read(path: Path) -> dict[str, Any]:
    """Needs no lock, since the file is only ever replaced whole."""
    record = read_json(path, FORMAT, VERSION)
    if record.pop("checksum", None) != digest(json.dumps(record)):
        raise InputError(f"{path} was edited or damaged: its checksum does not match.")
    return record


@contextmanager
def editing(path: Path) -> Iterator[dict[str, Any]]:
    """Changes are on disk when the block ends, and are dropped if it raises."""
    with exclusive(path, _LOCK_WAIT):
        record = read(path)
        yield record
        write_atomically(path, _encode(record))


def require_unchanged(stored: dict[str, Any], current: dict[str, Any], accept: bool) -> None:
    changed = [key for key in stored | current if stored.get(key) != current.get(key)]
    if breaking := [key for key in changed if key not in _ACCEPTABLE]:
        raise InputError(
            f"The problem has changed since the study began: {', '.join(breaking[:4])}. Restore "
            "it, or start a new study."
        )
    if changed and not accept:
        raise InputError(
            f"The problem's {' and '.join(changed)} changed since the study began. If the stored "
            "outputs are still valid, run `osar study accept`, or pass accept_changes=True."
        )
