"""A study's file: its settings, and everything that happened, in order. See docs/formats.md."""

import datetime
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...loading.object_hash import digest
from ...support.files import exclusive, read_json, write_atomically
from .migration import migrate

FORMAT, VERSION = "osar-study", 5
_LOCK_WAIT = 120.0

Record = dict[str, Any]
Event = dict[str, Any]


def _encode(record: Record) -> bytes:
    body = json.dumps(record)
    return f'{body[:-1]}, "checksum": "{digest(body)}"}}'.encode()


def create(path: Path, record: Record) -> None:
    with exclusive(path, _LOCK_WAIT):
        if path.exists():
            raise InputError(f"{path} exists already. Open it, or choose another name.")
        write_atomically(path, _encode({"format": FORMAT, "version": VERSION} | record))


def read(path: Path) -> Record:
    """As the current version. It needs no lock, since the file is only ever replaced whole."""
    record = read_json(path, FORMAT, VERSION)
    if record.pop("checksum", None) != digest(json.dumps(record)):
        raise InputError(f"{path} was edited or damaged: its checksum does not match.")
    migrate(record)
    return record | {"version": VERSION}


@contextmanager
def editing(path: Path, always_save: bool = False) -> Iterator[Record]:
    """New events are on disk when the block ends, and are dropped if it raises."""
    with exclusive(path, _LOCK_WAIT):
        record = read(path)
        known = len(record["events"])
        yield record
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        for event in record["events"][known:]:
            event["time"] = now
        if always_save or len(record["events"]) > known:
            write_atomically(path, _encode(record))
