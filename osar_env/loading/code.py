"""Read a function's source: its meaning apart from layout, and which names it changes."""

import ast
import dis
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

Path = tuple[str, ...]
"""A name, and the attributes and constant keys that follow it. "*" stands for any key."""

_MUTATORS = {"append", "appendleft", "extend", "add", "update", "setdefault", "put", "write"}


def shape_of(node: Any) -> Any:
    """A syntax tree without comments, layout or the empty fields that Python versions add."""
    if isinstance(node, list):
        return [shape_of(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = ((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
    return [type(node).__name__, *((name, shape_of(value)) for name, value in fields)]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@lru_cache(maxsize=32)
def _definitions(text: str) -> dict[int, list[ast.AST]]:
    """A file's functions, by their first line."""
    found: dict[int, list[ast.AST]] = {}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            found.setdefault(first, []).append(node)
    return found


def _trees(code: CodeType) -> list[ast.AST]:
    linecache.checkcache(code.co_filename)
    try:
        trees = _definitions("".join(linecache.getlines(code.co_filename))).get(
            code.co_firstlineno, []
        )
    except (SyntaxError, ValueError):
        return []
    if len(trees) < 2:
        return trees
    # Of several lambdas on a line, the last whose body holds all this code's positions.
    spots = [(line, column) for line, _, column, end in code.co_positions() if line and end]
    bodies = [(tree, tree.body) for tree in trees if isinstance(tree, ast.Lambda)]
    holding: list[ast.AST] = [
        tree
        for tree, body in bodies
        if all(
            (body.lineno, body.col_offset) <= spot < (body.end_lineno, body.end_col_offset)
            for spot in spots
        )
    ]
    return holding[-1:] or trees


def meaning(code: CodeType) -> Any:
    """The same in every Python version, unless there is no source, as in a console."""
    if trees := _trees(code):
        return shape_of(trees)
    constants = [meaning(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that it, or a function inside it, may use."""
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _path(node: ast.AST) -> Path:
    if isinstance(node, ast.Attribute):
        return (*_path(node.value), node.attr)
    if isinstance(node, ast.Subscript):
        key = node.slice
        return (*_path(node.value), str(key.value) if isinstance(key, ast.Constant) else "*")
    return (node.id if isinstance(node, ast.Name) else "self",)  # As in type(self).calls.


def changed_paths(code: CodeType) -> Iterator[Path]:
    """What the function itself writes to: its counters, logs and caches, which are no settings."""
    for instruction in dis.get_instructions(code):
        outer = instruction.opname == "STORE_DEREF" and instruction.argval in code.co_freevars
        if outer or instruction.opname == "STORE_GLOBAL":
            yield (instruction.argval,)
    for node in (node for tree in _trees(code) for node in ast.walk(tree)):
        if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
            yield _path(node)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            if node.func.attr in _MUTATORS:
                yield (*_path(node.func.value), "*")
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "next" and node.args:
            yield _path(node.args[0])
