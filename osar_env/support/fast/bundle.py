"""Many named tuples as one argument of a compiled function.

One call for all of them, in place of a call for each, makes the paper's agents on continuous
support 1.4 to 2 times as fast, together with the strips of `belief/ridge/prediction.py`.
"""

from functools import cached_property
from typing import Any, TypeVar

_Item = TypeVar("_Item")


class Bundle(tuple[_Item, ...]):
    """`packed` shares the items' arrays, and takes no longer to pass than one of them."""

    @cached_property
    def packed(self) -> Any:
        from numba.typed import List  # Not before it is needed, as it would slow every command.

        return List(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Bundle, (tuple(self),)  # Numba's list can be neither pickled nor copied.
