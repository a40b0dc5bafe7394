"""What either model says of the losses at some values of θ."""

from typing import NamedTuple

from ..support.numeric import Floats


class Losses(NamedTuple):
    """Each is (k, n)."""

    means: Floats
    variances: Floats
    """Of those means."""
    run_variances: Floats
