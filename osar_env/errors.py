"""The errors that a user can cause. The command line prints each as one line."""

import difflib
import inspect
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
USERS_FAILURES = Exception, SystemExit
"""What is caught from a user's code. Its `sys.exit(0)` would otherwise pass for our success."""


class OsarError(Exception):
    """Base of every error that this project raises on purpose."""


class InputError(OsarError, ValueError):
    """An argument, a problem definition or a file cannot be used as given."""


class AmbiguousFileError(InputError):
    """A data file can be read in two ways. The message names the options that settle it."""

    as_written = ""
    """The option that adds no interpretation, which is how studies before version 5 read it."""

    @classmethod
    def settled_by(cls, as_written: str, question: object) -> "AmbiguousFileError":
        error = cls(str(question))
        error.as_written = as_written
        return error


class UnsuitableAgentError(InputError):
    """The agent does not handle this kind of problem."""


class SimulatorError(OsarError, RuntimeError):
    """The simulator raised, or returned something other than a finite number."""


class OutputError(InputError, SimulatorError):
    """The simulator's outputs are not those that the problem names, so no run can succeed."""


class EpisodeError(OsarError, RuntimeError):
    """There is no running episode to step in."""


class DataWarning(UserWarning):
    """Observations were skipped, or do not agree with what the problem assumes."""


def require_known(kind: str, name: object, known: Iterable[str]) -> None:
    """Raise unless `name` is known, suggesting the nearest name that is."""
    choices = list(known)
    if name in choices:
        return
    nearest = difflib.get_close_matches(str(name), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(choices) or 'none'}.")


def option_names(function: Callable[..., Any]) -> list[str]:
    """The names that `function` takes as keywords."""
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def suggests_options(function: _Function) -> _Function:
    """Answer a misspelt keyword of a function or a class with the nearest right one."""
    target = function.__init__ if inspect.isclass(function) else function

    @wraps(target)
    def checked(*arguments: Any, **options: Any) -> Any:
        try:
            return target(*arguments, **options)
        except TypeError:
            for name in options:
                require_known("option", name, option_names(function))
            raise

    if not inspect.isclass(function):
        return cast(_Function, checked)
    function.__init__ = checked  # type: ignore[method-assign]
    return function


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Report a failure in a user's own code as their input, with its cause attached."""
    try:
        yield
    except OsarError:
        raise
    except USERS_FAILURES as error:
        raise InputError(f"{what} failed: {error!r}{place_of(error)}") from error


def place_of(error: BaseException) -> str:
    """The last line of a user's own code that the error passed through, if there is one."""
    ours = str(Path(__file__).parent), sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith((*ours, "<frozen")):
            return f" ({frame.filename}, line {frame.lineno})"
    return ""


def require_positive(what: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = float("nan")
    if isinstance(value, str) or not 0 < number < float("inf"):
        raise InputError(f"{what} must be a positive number, not {value!r}.")
    return number


def require_count(what: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_flag(what: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} is True or False, not {value!r:.60}.")
    return bool(value)


def require_fraction(what: str, value: Any) -> float:
    if require_positive(what, value) >= 1:
        raise InputError(f"{what} must lie between 0 and 1, not {value!r}.")
    return float(value)
