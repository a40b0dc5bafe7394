"""What either model says of the losses at some values of θ."""

from typing import NamedTuple

from ..support.numeric import Floats


class Losses(NamedTuple):
    """Each is (k, n). A loss is its mean, plus an error of its own, plus one that all share."""

    means: Floats
    own_variances: Floats
    shared_deviations: Floats
    run_variances: Floats
