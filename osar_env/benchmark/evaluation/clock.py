"""A clock that stands still while Numba compiles or loads code."""

import threading
import time
from typing import Any

from numba.core import event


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


_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)


def seconds() -> float:
    return time.perf_counter() - _pauses.seconds
