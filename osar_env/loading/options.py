"""Labels and options in a name: `label=osar:batch=20,epsilon=0.001`, or `file.py:Name:alpha=2`."""

import ast
import inspect
import os
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import InputError, option_names

_WORDS = {"true": True, "false": False, "none": None}


class Option(NamedTuple):
    name: str
    default: str
    meaning: str


def split_label(text: str) -> tuple[str, str]:
    """The label, which is the whole text if it has none, and what it stands for."""
    found = re.fullmatch(r"([^=:/\\]+)=(.+)", text, re.DOTALL)
    # A folder from a sweep may well be called lr=0.1.
    if found is None or os.path.exists(text.partition(":")[0]):
        return text, text
    return found[1], found[2]


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    found = re.fullmatch(r"(.+?):\s*(\w+\s*=.*)", text, re.DOTALL)
    if found is None or os.path.exists(text):
        return text, {}
    options: dict[str, Any] = {}
    for pair in re.split(r",\s*(?=\w+\s*=)", found[2]):
        name, _, value = (part.strip() for part in pair.partition("="))
        if name in options or not value:
            raise InputError(f"In {text!r}, give the option {name!r} one value.")
        options[name] = _value(name, value)
    return found[1], options


def _value(name: str, text: str) -> Any:
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
    if isinstance(value, tuple) and not text.startswith("("):
        raise InputError(
            f"The option {name}={text} has several values. For a sweep, give the agent once for "
            "each; for a list, use brackets."
        )
    return value


def documented_options(factory: Callable[..., Any]) -> list[Option]:
    """From the signature, and the `Args:` of the class's docstring or its ancestors'."""
    docs = [inspect.cleandoc(kind.__doc__ or "") for kind in getattr(factory, "__mro__", [factory])]
    parameters, options = inspect.signature(factory).parameters, []
    for name in option_names(factory):
        found = re.search(rf"^    {name}: (.*(?:\n        .*)*)", "\n".join(docs), re.MULTILINE)
        default = parameters[name].default
        shown = "required" if default is inspect.Parameter.empty else str(default)
        shown = (
            default.name if isinstance(default, os.PathLike) and hasattr(default, "name") else shown
        )
        options.append(Option(name, shown, " ".join(found[1].split()) if found else ""))
    return options
