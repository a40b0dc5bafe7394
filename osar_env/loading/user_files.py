"""Load `file.py:name`, with the modules that lie beside the file."""

import ast
import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tokenize import open as open_source
from types import ModuleType
from typing import Any, NamedTuple

from ..errors import InputError, blaming, require_known
from .code import file_meaning, is_standard


class Neighbour(NamedTuple):
    """A module or package in a user's folder that their file imports, directly or not."""

    name: str
    stamp: str
    """Of its text."""
    meaning: str
    """Of the same without comments and layout."""
    late: bool
    """Whether a function imports it, which happens when no one knows whose turn it is."""


_loaded: dict[str, tuple[str, Neighbour]] = {}
"""By name: the folder of the neighbour that was last loaded under it."""


@dataclass(frozen=True)
class UserObject:
    """A name in a user's file. It carries the file's text, so a worker need not see the file."""

    path: str
    name: str
    text: str = field(repr=False)
    neighbours: tuple[Neighbour, ...] = field(repr=False, default=())

    @classmethod
    def read(cls, reference: str) -> "UserObject":
        path, colon, name = reference.rpartition(":")
        if not colon or not path.endswith(".py"):
            raise InputError(f"Say which object in the file is meant, as in {reference}:name.")
        text, file = read_source(path), Path(path).resolve()
        return cls(str(file), name, text, _neighbours(file.parent, text))

    def source(self, version: int) -> str:
        """A hash of the file and of the user's modules that it imports."""
        missed = sys.stdlib_module_names if version < 4 else ()
        meanings = [module.meaning for module in self.neighbours if module.name not in missed]
        return _stamp([file_meaning(self.text), meanings])

    def load(self) -> Any:
        module = _execute(self.path, self.text, self.neighbours)
        defined = [name for name in vars(module) if not name.startswith("__")]
        require_known(f"name in {Path(self.path).name}:", self.name, defined)
        return getattr(module, self.name)


def read_source(path: str | Path) -> str:
    try:
        with open_source(path) as file:
            return file.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def _imports(node: ast.AST, late: bool = False) -> Iterator[tuple[str, bool]]:
    if isinstance(node, ast.Import):
        yield from ((alias.name.partition(".")[0], late) for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield node.module.partition(".")[0], late
    for child in ast.iter_child_nodes(node):
        yield from _imports(child, late or isinstance(node, ast.FunctionDef))


def _neighbours(folder: Path, text: str) -> tuple[Neighbour, ...]:
    found: dict[str, Neighbour] = {}
    unread = [(text, False)]
    while unread:
        text, imported_late = unread.pop()
        try:
            imports = list(_imports(ast.parse(text), imported_late))
        except (SyntaxError, ValueError):
            continue  # Loading it will say where.
        for name, late in imports:
            if name in found:
                found[name] = found[name]._replace(late=found[name].late or late)
            # A standard module that is loaded already is what the file gets, and must stay.
            elif not (name.startswith("osar_") or (name in sys.modules and is_standard(name))):
                files = [*folder.glob(f"{name}.py"), *sorted(folder.glob(f"{name}/**/*.py"))]
                if files and (
                    files[0].parent == folder or (folder / name / "__init__.py").exists()
                ):
                    texts = [file.read_bytes().decode(errors="replace") for file in files]
                    found[name] = Neighbour(
                        name, _stamp(texts), _stamp([*map(file_meaning, texts)]), late
                    )
                    unread += [(text, late) for text in texts]
    return tuple(found.values())


def _stamp(parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@contextmanager
def _own_neighbours(folder: str, neighbours: tuple[Neighbour, ...]) -> Iterator[None]:
    """As for a script, the file's neighbours come first, whatever had their names before."""
    stale = False
    for neighbour in neighbours:
        owner, before = _loaded.get(neighbour.name, (folder, neighbour))
        if owner != folder and (neighbour.late or before.late) and Path(owner).exists():
            raise InputError(
                f"{owner} and {folder} each have a module {neighbour.name!r}, and one imports it "
                "inside a function. Import it at the top of both files, or rename one."
            )
        origin = getattr(sys.modules.get(neighbour.name), "__file__", None)
        elsewhere = origin is not None and not Path(origin).resolve().is_relative_to(folder)
        stale |= elsewhere or (owner, before.stamp) != (folder, neighbour.stamp)
    if stale:  # All go, since one may hold another.
        names = {neighbour.name for neighbour in neighbours}
        for name in [name for name in sys.modules if name.partition(".")[0] in names]:
            del sys.modules[name]
    _loaded.update({neighbour.name: (folder, neighbour) for neighbour in neighbours})
    importlib.invalidate_caches()
    # Bytecode is dated to the second, so a quick edit would be missed.
    cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.dont_write_bytecode = cached
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


@cache
def _execute(path: str, text: str, neighbours: tuple[Neighbour, ...]) -> ModuleType:
    module_name = f"_osar_user_{_stamp((path, text, neighbours))}"
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = path
    with _own_neighbours(str(Path(path).parent), neighbours), blaming(f"Loading {path}"):
        exec(compile(text, path, "exec"), vars(module))
    return module
