"""Cases that have a start and no end. The long ones are the likeliest to be still open."""

import numpy as np

from ...errors import AmbiguousFileError
from ...support.numeric import Flags, Floats
from ..columns.column import Column, listed
from ..notes import Notes
from ..options import CENSORED

_NEGLIGIBLE = 0.05
"""A share of the cases, and of all the time that they took."""
_LONGEST_OPEN = 3.0
"""A case that is open this many times as long as any took has more probably lost its end."""


def kept_cases(
    starts: Column, lengths: Floats, finished: Flags, unfinished: str | None, notes: Notes
) -> Flags:
    """`lengths` holds how long each case took, or has lasted so far. That may be NaN."""
    rows = starts.only(~finished).rows
    if not rows:
        return finished
    if unfinished == CENSORED:
        for n in np.flatnonzero(np.isnan(lengths)).tolist():
            raise starts.error(n, "has no end, nor a clear date to say how long it has lasted")
        notes.told(f"{len(rows)} case(s) with no end were still open at the log's latest time")
        # A case that has only just begun says nothing.
        return np.asarray(finished | (lengths > 0))
    if unfinished is None and _would_bias(lengths, finished):
        raise AmbiguousFileError.settled_by(
            "unfinished='skip'",
            f"{starts.table.path}: {len(rows)} of {len(finished)} cases have no end, in row "
            f"{listed(rows)}. If they were still open at the log's latest time, leaving them out "
            "would make the durations too short: say unfinished='censored' (--unfinished "
            "censored). If their ends were lost, say unfinished='skip' (--unfinished skip).",
        )
    notes.remark(f"skipped {len(rows)} unfinished value(s), in row {listed(rows)}.")
    return finished


def _would_bias(lengths: Floats, finished: Flags) -> bool:
    taken, so_far = lengths[finished], lengths[~finished]
    still_open = so_far[so_far <= _LONGEST_OPEN * taken.max()]
    is_many = len(so_far) > _NEGLIGIBLE * len(lengths)
    return bool(is_many or still_open.sum() > _NEGLIGIBLE * taken.sum())
