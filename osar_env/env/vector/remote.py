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
from .shard import Maker, Shard


def _serve(connection: Any, makers: bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it, and closes the pipe.
    import scipy.linalg  # noqa: F401  Only libraries that are already loaded can be limited.

    shard = None
    with threadpool_limits(1), suppress(EOFError, OSError):
        while True:
            method, arguments = connection.recv()
            try:
                shard = shard or Shard(cloudpickle.loads(makers))
                dumps = pickle.dumps if method == "step" else cloudpickle.dumps  # It is quicker.
                answer = dumps((getattr(shard, method)(*arguments), None))
            except Exception as error:
                answer = cloudpickle.dumps((None, error))
            connection.send_bytes(answer)


class RemoteShard:
    def __init__(self, makers: Sequence[Maker]) -> None:
        # Unlike spawn, loky does not import the main module, so a script needs no guard.
        context = get_context("loky")
        self._connection, theirs = context.Pipe()
        arguments = theirs, cloudpickle.dumps(makers)
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self._awaited = False

    def ask(self, method: str, arguments: tuple[Any, ...]) -> None:
        if self._awaited:  # The last call was interrupted, or failed elsewhere.
            self._receive()
        with suppress(OSError):  # `answer` reports a death.
            self._connection.send((method, arguments))
        self._awaited = True

    def _receive(self) -> Any:
        try:
            message = self._connection.recv_bytes()
        except (EOFError, OSError):
            raise OsarError("A worker of the vector environment has died or was closed.") from None
        self._awaited = False
        return cloudpickle.loads(message)

    def answer(self) -> Any:
        result, error = self._receive()
        if error is not None:
            raise error
        return result

    def close(self) -> None:
        self._connection.close()
        self._process.terminate()
        self._process.join()
