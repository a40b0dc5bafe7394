"""Result files: a line of JSON, then a CSV table that only ever grows. See docs/formats.md."""

import csv
import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

from ...errors import InputError
from ...support.files import (
    escape_cell,
    exclusive,
    require_version,
    unescape_cell,
    write_atomically,
)
from .job import Row

FORMAT, VERSION = "osar-results", 4
_COLUMNS = Row._fields[: Row._fields.index("observations")]
_PACKAGES = ("osar-env", "gymnasium", "numpy", "scipy", "numba")


def _encode(records: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(records)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return escape_cell(value)
    return "" if math.isnan(value) else value


def _cells(line: bytes) -> list[str]:
    return next(csv.reader([line.decode()]), [])


def _parse(line: bytes, columns: list[str]) -> Row:
    """By the names of the file's own columns, since each version has others."""
    cells, counts_at = _cells(line), columns.index("error") + 1
    named: dict[str, Any] = {}
    for name, cell in zip(columns[:counts_at], cells[:counts_at], strict=True):
        kind = Row.__annotations__.get(name)
        if kind is str:
            named[name] = unescape_cell(cell)
        elif kind is not None:
            named[name] = kind(cell or "nan")
    counts = tuple(float(count) for cell in cells[counts_at:] for count in cell.split())
    return Row(**named, observations=counts)


class ResultFile:
    """A run's rows are adjacent and runs are in order, so any whole prefix is a valid result."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                self.header = json.loads(file.readline(10**7).removeprefix(b"#"))
                self._columns = _cells(file.readline())
                self._first_row = self._end = file.tell()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except ValueError:
            self.header = None
        require_version(path, self.header, FORMAT, VERSION)
        self.settings = self.header["settings"]

    def runs(self) -> Iterator[list[Row]]:
        """Each whole run's rows. What an interruption left of the last one is passed over."""
        settings = self.settings
        size = len(settings["problems"]) * len(settings["agents"]) * settings["checkpoints"]
        rows: list[Row] = []
        with self.path.open("rb") as file:
            position = file.seek(self._first_row)
            for number, line in enumerate(file):
                if not line.endswith(b"\n"):
                    return
                try:
                    rows.append(_parse(line, self._columns))
                    if rows[-1].run != number // size:
                        raise ValueError("a row is missing or out of order")
                except (ValueError, TypeError, csv.Error) as error:
                    raise InputError(
                        f"{self.path} is damaged at line {number + 3}: {error}"
                    ) from None
                position += len(line)
                if len(rows) == size:
                    self._end = position
                    yield rows
                    rows = []

    def append(self, file: BinaryIO, rows: list[Row]) -> None:
        """Add a run after the last whole one. `runs` must have been read to its end."""
        most = max(len(problem["sources"]) for problem in self.header["problems"].values())
        records = []
        for row in rows:
            counts = [*row.observations, *[""] * (most - len(row.observations))]
            more = " ".join(map(str, counts[most:]))
            records.append([*map(_cell, row[: len(_COLUMNS)]), *counts[:most], more])
        if file.tell() != self._end:
            file.truncate(file.seek(self._end))
        self._end += file.write(_encode(records))
        file.flush()


@contextmanager
def open_results(
    path: Path, settings: dict[str, Any], problems: dict[str, Any]
) -> Iterator[tuple[ResultFile, BinaryIO]]:
    """Create the file, or reopen it if it was made with these settings."""
    with exclusive(path, wait=0):
        if not path.exists() or path.stat().st_size == 0:
            header = {
                "format": FORMAT,
                "version": VERSION,
                "packages": {name: version(name) for name in _PACKAGES},
                "settings": settings,
                "problems": problems,
            }
            most = max(len(problem["sources"]) for problem in problems.values())
            columns = [*_COLUMNS, *(f"observations_{n + 1}" for n in range(most))]
            columns.append("further_counts")  # A drawn problem may have more than the first.
            # Escaped commas inside strings keep a spreadsheet from seeing a user's text as a cell.
            line = json.dumps(header, separators=("\n", ":")).replace(",", "\\u002c")
            line = line.replace(";", "\\u003b").replace("\n", ",")
            write_atomically(path, f"#{line}\n".encode() + _encode([columns]))
        results = ResultFile(path)
        stored = results.settings | {"osar-env": results.header["packages"]["osar-env"]}
        for name, value in ({"osar-env": version("osar-env")} | settings).items():
            if json.dumps(stored.get(name)) != json.dumps(value):
                raise InputError(
                    f"{path} holds results with {name} = {stored.get(name)}, not {value}. "
                    "Use the same settings to continue it, or another file."
                )
        with path.open("r+b") as file:
            yield results, file
            os.fsync(file.fileno())
