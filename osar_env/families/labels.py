"""Labels as numbers, for the sources that have no list of them.

A label's code is a hash of its text, far above any number that an observation may be. So a new
label can come at any time and in any process.
"""

import hashlib
import unicodedata

import numpy as np

from ..support.numeric import Flags, Floats

LARGEST_NUMBER, FIRST_CODE = 1e50, 2.0**300
Spellings = dict[float, str]
"""By code, the first spelling that was met."""


def is_numeral(text: str) -> bool:
    return text.strip().lstrip("+-").replace(".", "", 1).isdecimal()


def code_of(label: str, column: str, spellings: Spellings) -> float:
    """Letter case and spacing do not matter. The spelling is kept, if the code is new."""
    label = unicodedata.normalize("NFC", label)  # As a simulator's own text has its accents.
    key = f"{column.casefold()}\n{' '.join(label.split()).casefold()}"
    share = int.from_bytes(hashlib.sha256(key.encode(errors="replace")).digest()[:6]) / 2**48
    code = FIRST_CODE * (1 + share)
    spellings.setdefault(code, label.strip())
    return code


def label_columns(values: Floats) -> Flags:
    """(d,), of (n, d) rows; or one flag, of (n,) values."""
    return np.asarray((values >= FIRST_CODE).any(axis=0))
