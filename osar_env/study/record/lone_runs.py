"""Outputs that were told, lie far beyond all others, and so are held out until confirmed."""

import numpy as np

from ...families.outliers import lone_outputs
from .entries import Entry, LoneOutput


def hold_out(entries: list[Entry], judged: list[str]) -> None:
    """Marks the entries. `judged` is empty if the output has no name."""
    made = [e for e in entries if e.output is not None and e.solution is not None]
    if not any(entry.unchecked for entry in made):
        return
    solutions = np.array([entry.solution for entry in made])
    for name in judged or [""]:
        values = np.array([entry.output_named(name) if name else entry.output for entry in made])
        for n, usual in lone_outputs(values, solutions):
            if made[n].unchecked:
                made[n].held_out = LoneOutput(name, float(values[n]), usual)
