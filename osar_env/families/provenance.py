"""Observations that remember how their file was read, so that a report can say."""

from typing import Any

import numpy as np

from .sample import Sample


class Observed(np.ndarray[Any, Any]):
    """An array with `notes`, which its slices and multiples keep."""

    notes: tuple[str, ...] = ()

    def __array_finalize__(self, parent: Any) -> None:
        self.notes = getattr(parent, "notes", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # A mean or a sum is a plain number, as it is for any array.
        return array[()] if array.ndim == 0 else super().__array_wrap__(array, context, False)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def with_notes(values: Any, notes: list[str] | tuple[str, ...]) -> Any:
    if not notes:
        return values
    observed = values.view(Observed)
    observed.notes = tuple(notes)
    return observed


def notes_of(observations: Any) -> tuple[str, ...]:
    values = observations.values if isinstance(observations, Sample) else observations
    return values.notes if isinstance(values, Observed) else ()
