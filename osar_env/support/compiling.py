"""The decorators that compile hot loops, and the cache of their machine code.

Numba checks a cached function against its own file only, although the machine code also holds the
functions and constants that it takes from other files. So each module gets a cache folder named
after its source and the source of all that it imports from this project.
"""

import gc
import hashlib
import multiprocessing
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

NOTICE = "osar-env is compiling, which takes up to a minute. The result is kept for next time."
_PACKAGES = ("osar_env", "osar_agents")
_IMPORT = re.compile(r"^from (\.+|osar_env\b\.?)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parents[1]
_LONGEST_WAIT = 300.0
"""In seconds, for another process that is compiling."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use and cache on disk. Sums may be reordered; inf and NaN are kept."""
    return _compile(function, fastmath={"reassoc", "contract"})


def compiled_inline(function: _Function) -> _Function:
    """For the body of a loop. Its sums keep their order."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def compiled_exactly(function: _Function) -> _Function:
    """Rounds every operation as NumPy would."""
    return _compile(function, fastmath=False)


def _compile(function: _Function, **options: Any) -> _Function:
    config: Any = numba.config
    if config.DISABLE_JIT:
        return function
    root, usual = _cache_root(), config.CACHE_DIR
    try:
        if root is not None:
            config.CACHE_DIR = str(_cache_folder(root, Path(function.__code__.co_filename)))
        dispatcher = cast(Any, numba.njit)(
            function, cache=root is not None, error_model="numpy", no_cfunc_wrapper=True, **options
        )
    finally:
        config.CACHE_DIR = usual
    dispatcher.compile = _in_turn()(dispatcher.compile)
    return cast(_Function, dispatcher)


@cache
def _cache_root() -> Path | None:
    """The first place that can be written to. With none, each process compiles for itself."""
    chosen, places = cast(Any, numba.config).CACHE_DIR, [_ROOT / "__pycache__"]
    with suppress(RuntimeError):  # There may be no home.
        places.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"))
    for place in [Path(chosen)] if chosen else places:
        with suppress(OSError):
            (root := place / "osar-env").mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    return None


@cache
def _cache_folder(root: Path, file: Path) -> Path:
    """Folders for earlier versions of this file are deleted."""
    reached, unread = set[Path](), [file]
    while unread:
        if (current := unread.pop()) not in reached:
            reached.add(current)
            unread += _read(current)[1]
    name = f"{file.stem}-{_hash(str(file))}"
    folder = root / name / _hash("".join(_read(path)[0] for path in sorted(reached)))
    for stale in set(folder.parent.glob("*")) - {folder}:
        shutil.rmtree(stale, ignore_errors=True)
    return folder


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    """The hash of a file's source, and the project's files that it imports from."""
    text, imported = file.read_text(encoding="utf-8"), list[Path]()
    for start, module, names in _IMPORT.findall(text):
        base = file.parents[len(start) - 1] if start[0] == "." else _ROOT
        target = base.joinpath(*module.split("."))
        if target.is_dir():
            modules = (target / f"{name}.py" for name in re.findall(r"\w+", names))
            imported += [target / "__init__.py", *filter(Path.exists, modules)]
        else:
            imported.append(target.with_suffix(".py"))
    return _hash(text), imported


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


@cache
def _lock(process: int) -> Any:
    from filelock import FileLock

    root = _cache_root()
    return root and FileLock(root / "compiling.lock", thread_local=False)


@contextmanager
def _in_turn() -> Iterator[None]:
    """One process compiles at a time, so the workers that waited find its result in the cache."""
    if lock := _lock(os.getpid()):
        # Without the lock, work may be done twice. The event stops an evaluation's clock.
        with suppress(OSError), event.trigger_event("numba:compiler_lock"):
            lock.acquire(timeout=_LONGEST_WAIT, poll_interval=0.005)
    collecting = gc.isenabled()
    gc.disable()  # Numba makes so many objects that collecting takes a tenth of its time.
    try:
        yield
    finally:
        if collecting:
            gc.enable()
        if lock:
            lock.release()


@cache
def _announce() -> None:
    """Once for a program and all its workers."""
    is_worker = multiprocessing.current_process().name != "MainProcess"
    program = str(os.getppid() if is_worker else os.getpid())
    if (root := _cache_root()) is not None:
        marker = root / "announced"
        with suppress(OSError):
            if marker.read_text() == program and time.time() < marker.stat().st_mtime + 600:
                return
        with suppress(OSError):
            marker.write_text(program)
    print(NOTICE, file=sys.stderr, flush=True)


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.partition(".")[0] in _PACKAGES:
            _announce()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
