"""A shard in a process of its own."""

import pickle
import signal
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import cloudpickle
from joblib.externals.loky.backend.context import get_context
from threadpoolctl import threadpool_limits

from ...errors import OsarError
from ...support.interrupts import interrupts_held
from .shard import Maker, Shard

_LOST = "A worker of the vector environment has died or was interrupted. Call reset()."


def _dumps(method: str, content: Any) -> bytes:
    """The plain pickler is quicker, but cannot send a lambda or a script's own class."""
    return (pickle if method == "step" else cloudpickle).dumps(content)  # type: ignore[no-any-return]


def _serve(connection: Any, makers: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it, and closes the pipe.
    import scipy.linalg  # noqa: F401  Only libraries that are already loaded can be limited.

    shard = None
    with threadpool_limits(1), suppress(EOFError, OSError):
        while True:
            message = connection.recv_bytes()
            try:
                method, arguments = pickle.loads(message)
                shard = shard or Shard(cloudpickle.loads(makers))
                answer = _dumps(method, (getattr(shard, method)(*arguments), None))
            except Exception as error:
                answer = cloudpickle.dumps((None, error))
            connection.send_bytes(answer)


class RemoteShard:
    """An interrupt may come at any moment. If it tears a message, the worker is of no more use."""

    def __init__(self, makers: Sequence[Maker]) -> None:
        self._makers = cloudpickle.dumps(makers)
        self._start()

    def _start(self) -> None:
        # Unlike spawn, loky does not import the main module, so a script needs no guard.
        context = get_context("loky")
        with interrupts_held():
            self._connection, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs, self._makers), daemon=True)
            self._process.start()
            theirs.close()
            self._state = "idle"

    def revive(self) -> bool:
        """Start a new worker if this one is of no more use. Returns whether it was."""
        with suppress(OsarError):
            self._drain()
        if lost := self._state == "torn" or not self._process.is_alive():
            self.close()
            self._start()
        return lost

    def _drain(self) -> None:
        if self._state == "awaited":  # The last call was interrupted, or failed elsewhere.
            self._receive()

    def ask(self, method: str, arguments: tuple[Any, ...]) -> None:
        message = _dumps(method, (method, arguments))
        self._drain()
        if self._state == "torn":
            raise OsarError(_LOST)
        self._state = "torn"
        with suppress(OSError):  # `answer` reports a death.
            self._connection.send_bytes(message)
        self._state = "awaited"

    def _receive(self) -> bytes:
        try:
            self._connection.poll(None)
            self._state = "torn"
            message: bytes = self._connection.recv_bytes()
        except (EOFError, OSError):
            self._state = "torn"
            raise OsarError(_LOST) from None
        self._state = "idle"
        return message

    def answer(self) -> Any:
        result, error = pickle.loads(self._receive())
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        with interrupts_held():
            self._state = "torn"
            self._connection.close()
            self._process.terminate()
            self._process.join()
