"""Local worker processes."""

import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from ..errors import OsarError
from .interrupts import interrupts_held

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerError(OsarError):
    """A worker process died."""


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """More threads are slower on matrices this small, and would change the last digits."""
    import scipy.linalg  # noqa: F401  Only libraries that are already loaded can be limited.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


class _Pool:
    """Loky's manager thread raises if it is stopped with a task half given or not yet queued."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._futures: list[Any] = []

    def submit(self, *task: Any) -> Any:
        with interrupts_held():
            self._futures = [f for f in self._futures if not f.done()]
            self._futures.append(future := self._executor.submit(*task))
        return future

    def stop(self) -> None:
        deadline = time.monotonic() + 10
        while time.monotonic() < deadline and not all(
            f.running() or f.done() for f in self._futures
        ):
            time.sleep(0.005)
        self._executor.shutdown(kill_workers=True)


@contextmanager
def local_pool(jobs: int) -> Iterator[tuple[Any, int]]:
    from joblib.externals.loky import ProcessPoolExecutor

    earlier_threads = set(threading.enumerate())
    executor = ProcessPoolExecutor(
        jobs,
        timeout=60,  # Workers whose parent was killed go away by themselves.
        initializer=signal.signal,  # Ctrl-C is the parent's to report.
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env=dict.fromkeys(_THREAD_VARIABLES, "1"),
    )
    pool = _Pool(executor)
    try:
        yield pool, jobs
    except BrokenExecutor as error:
        raise WorkerError(f"A worker died ({str(error).splitlines()[0]})") from error
    finally:
        with interrupts_held():
            pool.stop()
        # The pool's feeder frees its locks last. Exiting before that prints warnings of leaks.
        for thread in set(threading.enumerate()) - earlier_threads:
            if thread.name == "QueueFeederThread":
                thread.join(1)
