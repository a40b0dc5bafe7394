"""Play runs in this process, on local workers or on a Dask cluster, and yield them in order."""

import logging
import random
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ...errors import InputError
from ...support.workers import WorkerError, local_pool, one_blas_thread
from .job import Job, Row
from .player import Player

_TASK_SECONDS = 0.25
_local = threading.local()
_turn = threading.Lock()
"""A simulator may seed a global generator, so a Dask worker's threads must take turns."""


def _play(job: Job, runs: range) -> tuple[list[list[Row]], float]:
    if sizing := sys.modules.get("dask.sizeof"):
        # Dask's own thread measures messages by samples from the global generator.
        vars(sizing)["random"] = random.Random()
    with _turn, one_blas_thread():
        started = time.perf_counter()
        if getattr(_local, "key", None) != job.key:
            _local.player, _local.key = Player(job), job.key
        return [_local.player.play(run) for run in runs], time.perf_counter() - started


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
