"""Many named tuples as one argument of a compiled function."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from importlib import import_module
from typing import Any, Generic, TypeVar

import numba

from ..support.compiling import compiled

_Item = TypeVar("_Item")


class Bundle(Generic[_Item]):
    """`packed` shares the items' arrays, and takes no longer to pass than one of them."""

    def __init__(self, items: Iterable[_Item] = ()) -> None:
        self._items = list(items)

    def __iter__(self) -> Iterator[_Item]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    @cached_property
    def packed(self) -> Any:
        packed = repeated(self._items[0], len(self._items))
        for place, item in enumerate(self._items[1:], 1):
            put(packed, place, item)
        return packed

    def __reduce__(self) -> tuple[Any, ...]:
        return Bundle, (self._items,)  # Numba's list can be neither pickled nor copied.


def repeated(item: Any, count: int) -> Any:
    """A list for compiled code."""
    return _list_functions(item.__class__)[0](item, count)


def put(items: Any, place: int, item: Any) -> None:
    _list_functions(item.__class__)[1](items, place, item)


@cache
def _list_functions(kind: Any) -> tuple[Any, Any]:
    """The list's own methods would be compiled anew in every process; these are cached on disk."""
    import_module("numba.typed")  # Not before it is needed, as it would slow every command.

    def repeated(item: Any, count: int) -> Any:
        items = numba.typed.List()
        for _ in range(count):
            items.append(item)
        return items

    def put(items: Any, place: int, item: Any) -> None:
        items[place] = item

    # The name is the cache file's. A shared one would be unreadable once any of its kinds was gone.
    for function in (repeated, put):
        function.__qualname__ = f"{function.__name__}.{kind.__module__}.{kind.__name__}"
    return compiled(repeated), compiled(put)
