"""The decorators that compile hot loops, and the cache of their machine code.

Numba checks a cached function against its own file only, although the machine code also holds the
functions and constants that it takes from other files. So the cache's folder is named after one
hash of the package.
"""

import gc
import hashlib
import multiprocessing
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

NOTICE = "osar-env is compiling, which takes a minute or so. The result is kept for next time."
_PACKAGES = ("osar_env", "osar_agents")
_ROOT = Path(__file__).parents[2]
_UNCOMPILED = ("benchmark", "cli", "data", "loading", "starter", "study")
"""No compiled code is in these rooms or imports from them, so an edit there keeps the cache."""
_LONGEST_FOLDER = 100 if os.name == "nt" else 1000
"""Below it come up to 160 characters, and Windows allows 260."""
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


def compiled_helper(function: _Function) -> _Function:
    """As `compiled`, for a function that only compiled code calls.

    It gets no entry from Python and no cache of its own, which is far quicker to compile. Called
    from Python, it runs as plain Python.
    """
    options = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    return cast(_Function, cast(Any, register_jitable)(**options)(function))


def _compile(function: _Function, **options: Any) -> _Function:
    config: Any = numba.config
    if config.DISABLE_JIT:
        return function
    root, usual = _cache_root(), config.CACHE_DIR
    try:
        if root is not None:
            config.CACHE_DIR = str(_cache_folder(root, _home_of(function)))
        options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
        dispatcher = cast(Any, numba.njit)(function, cache=root is not None, **options)
    finally:
        config.CACHE_DIR = usual
    with suppress(AttributeError):  # These are Numba's own. Without them, work may be done twice.
        dispatcher._cache.load_overload = _unless_damaged(dispatcher._cache)
        dispatcher.compile = _in_turn(dispatcher)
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
            if os.access(root, os.W_OK) and len(str(root)) <= _LONGEST_FOLDER:
                return root
    return None


def _home_of(function: Callable[..., Any]) -> Path:
    folder = Path(function.__code__.co_filename).parent
    return _ROOT if folder.is_relative_to(_ROOT) else folder


@cache
def _cache_folder(root: Path, home: Path) -> Path:
    """`home` is this package, or the agents' folder. Its earlier versions' folders are deleted."""
    files = {f for f in _ROOT.rglob("*.py") if f.relative_to(_ROOT).parts[0] not in _UNCOMPILED}
    source = b"".join(file.read_bytes() for file in sorted(files.union(home.glob("*.py"))))
    name = _hash(bytes(home))[:4]
    for stale in set(root.glob(f"{name}-*")) - {folder := root / f"{name}-{_hash(source)}"}:
        shutil.rmtree(stale, ignore_errors=True)
    return folder


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:10]


def lock_name(function: Callable[..., Any]) -> str:
    """Of its file, in the cache's root."""
    name = f"{function.__module__}.{function.__qualname__}"
    return f"locks/{_hash(name.encode())}.lock"


@cache
def _lock(name: str, process: int) -> Any:
    """By process, since a fork must not inherit it."""
    from filelock import FileLock

    root = _cache_root()
    return root and FileLock(root / name)


def _unless_damaged(stored: Any) -> Callable[..., Any]:
    """A full disk or a crash can leave a cached file short. Its function is compiled again."""
    load = stored.load_overload

    def load_overload(*key: Any) -> Any:
        try:
            return load(*key)
        except (EOFError, pickle.UnpicklingError):
            stored.flush()
            return None

    return load_overload


def _in_turn(dispatcher: Any) -> Callable[[Any], Any]:
    """One process at a time compiles a function, so those that waited find it in the cache.

    Different functions compile side by side. A caller's lock is taken before its callees', so no
    two processes can wait for each other.
    """
    compile_or_load = dispatcher.compile

    def is_ready(signature: Any) -> bool:
        stored = dispatcher._cache.load_overload(signature, dispatcher.targetctx)
        return stored is not None

    def compile_in_turn(signature: Any) -> Any:
        lock = _lock(lock_name(dispatcher.py_func), os.getpid())
        if lock and not _acquired(lock, 0) and not is_ready(signature):
            _announce()
            _acquired(lock, _LONGEST_WAIT)
        collecting = gc.isenabled()
        gc.disable()  # Numba makes so many objects that collecting takes a tenth of its time.
        try:
            return compile_or_load(signature)
        finally:
            if collecting:
                gc.enable()
            if lock:
                lock.release()

    # Numba's lock keeps this process's other threads out, and stops an evaluation's clock.
    return cast(Callable[[Any], Any], cast(Any, global_compiler_lock)(compile_in_turn))


def _acquired(lock: Any, wait: float) -> bool:
    """Without the lock, work may be done twice."""
    with suppress(OSError):
        lock.acquire(timeout=wait, poll_interval=0.005)
        return True
    return False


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
