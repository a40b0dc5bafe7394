"""What a user's source means, apart from its comments, its layout and the version of Python."""

import ast
import dis
import importlib.util
import linecache
import sys
import sysconfig
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any


def shape_of(node: Any) -> Any:
    """A syntax tree without docstrings or the empty fields that Python versions add."""
    if isinstance(node, list):
        return [shape_of(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = ((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
    return [type(node).__name__, *((name, shape_of(value)) for name, value in fields)]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def file_meaning(text: str) -> str:
    try:
        return str(shape_of(ast.parse(text)))
    except (SyntaxError, ValueError):
        return text


@lru_cache(maxsize=32)
def _definitions(text: str) -> dict[int, list[ast.AST]]:
    """A file's functions, by their first line."""
    found: dict[int, list[ast.AST]] = {}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            found.setdefault(first, []).append(node)
    return found


def function_meaning(code: CodeType) -> Any:
    """Its source. If there is none, or it shares its line with another function, its bytecode."""
    linecache.checkcache(code.co_filename)
    try:
        trees = _definitions("".join(linecache.getlines(code.co_filename)))[code.co_firstlineno]
    except (SyntaxError, ValueError, KeyError):
        trees = []
    if len(trees) == 1:
        return shape_of(trees)
    constants = [function_meaning(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    constants = [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in constants]
    return [code.co_code.hex(), code.co_names, constants]


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that it, or a function inside it, may use."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def imports_in(code: CodeType) -> Iterator[str]:
    """The modules that it may import, with a dot in front for each relative level."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield (module := "." * level.argval + step.argval)
            yield from (f"{module}{'.' * bool(step.argval)}{name}" for name in members.argval or ())
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imports_in(constant)


def is_installed(file: str | None) -> bool:
    return "site-packages" in (file or "") or "dist-packages" in (file or "")


def is_standard(module_name: str) -> bool:
    """Whether it is Python's own module, and not a user's file of the same name."""
    top = module_name.partition(".")[0]
    if top == "__main__" or top not in sys.stdlib_module_names:
        return False
    if top in sys.modules:
        file = getattr(sys.modules[top], "__file__", None)
    else:
        spec = importlib.util.find_spec(top)
        file = spec.origin if spec and spec.has_location else None
    homes = sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib")
    return not (file or "").endswith(".py") or (file or "").startswith(homes) or is_installed(file)
