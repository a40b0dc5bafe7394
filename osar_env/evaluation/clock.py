"""A clock that stands still while Numba compiles or loads code."""

import sys
import threading
import time
from contextlib import nullcontext
from typing import Any

from numba.core import event

NOTICE = "Compiling, which takes a minute or two. It is kept for next time."


class _Pauses(event.Listener):
    def __init__(self) -> None:
        self._local = threading.local()  # A Dask worker plays in several threads.

    @property
    def seconds(self) -> float:
        return float(getattr(self._local, "seconds", 0.0))

    def on_start(self, _: Any) -> None:
        depth = getattr(self._local, "depth", 0)
        self._local.depth = depth + 1
        if not depth:
            self._local.started = time.perf_counter()

    def on_end(self, _: Any) -> None:
        self._local.depth -= 1
        if not self._local.depth:
            self._local.seconds = self.seconds + time.perf_counter() - self._local.started


class Announcer(event.Listener):
    """Says once that our own code is being compiled, as opposed to loaded."""

    said = False

    def on_start(self, started: Any) -> None:
        if not Announcer.said and started.data["dispatcher"].py_func.__module__.startswith("osar_"):
            Announcer.said = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)


def seconds() -> float:
    return time.perf_counter() - _pauses.seconds


def announcing(wanted: bool) -> Any:
    """A context in which compiling is announced."""
    return event.install_listener("numba:compile", Announcer()) if wanted else nullcontext()
