"""Play runs in this process, on local workers or on a Dask cluster, and yield them in order."""

import logging
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, OsarError
from ..support.interrupts import interrupts_held
from .job import Job, Row
from .player import Player

_TASK_SECONDS = 0.25
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_local = threading.local()
_turn = threading.Lock()
"""A simulator may seed a global generator, so a Dask worker's threads must take turns."""


class WorkerError(OsarError):
    """A worker process died."""


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """More threads are slower on matrices this small, and would change the last digits."""
    import scipy.linalg  # noqa: F401  Only libraries that are already loaded can be limited.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


def _play(job: Job, runs: range) -> tuple[list[list[Row]], float]:
    with _turn, one_blas_thread():
        started = time.perf_counter()
        if getattr(_local, "key", None) != job.key:
            _local.player, _local.key = Player(job), job.key
        return [_local.player.play(run) for run in runs], time.perf_counter() - started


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


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Any, int]]:
    try:
        import distributed.client
        from distributed import Client, KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise InputError(
            'A cluster needs Dask: in the checkout, pip install ".[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answered at {address}: {error}") from None
    # The client logs a traceback for every failed try to reach a scheduler that has gone.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    closed = getattr(
        distributed.client, "ClosedClientError", CommClosedError
    )  # Older ones lack it.
    try:
        with client:
            yield client, max(sum(client.nthreads().values()), 2)
    except KilledWorker as error:
        raise WorkerError(f"Workers kept dying on the same runs ({error})") from error
    except (CancelledError, closed, CommClosedError) as error:
        raise WorkerError(f"The Dask scheduler at {address} was lost") from error
    finally:
        logger.setLevel(level)


def play_runs(
    player: Player, runs: range, jobs: int, scheduler: str | None
) -> Generator[list[Row], None, None]:
    """Only a few tasks are out at a time, so memory does not grow with the runs."""
    if not runs:
        return
    if scheduler is None and (jobs == 1 or len(runs) == 1):
        with one_blas_thread():
            yield from map(player.play, runs)
        return
    pool = local_pool(min(jobs, len(runs))) if scheduler is None else _cluster(scheduler)
    with pool as (executor, workers):
        pending: deque[Any] = deque()
        size = 1
        while runs or pending:
            # No more than the local pool queues at once, or stopping it early would raise.
            while runs and len(pending) <= 2 * workers:
                pending.append(executor.submit(_play, player.job, runs[:size]))
                runs = runs[size:]
            played, seconds = pending.popleft().result()
            wanted = int(_TASK_SECONDS * len(played) / seconds)
            size = max(1, min(wanted, 4 * size, len(runs) // (4 * workers)))
            yield from played
