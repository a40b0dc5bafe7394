"""The value of information of each purchase. `descent` and the compact view share it."""

from ..belief.local.paired import PairedBelief
from ..belief.models import Model
from .gaussian_slopes import gaussian_slopes
from .paired_slopes import paired_slopes
from .slopes import Slopes


def error_slopes(belief: Model) -> Slopes:
    return paired_slopes(belief) if isinstance(belief, PairedBelief) else gaussian_slopes(belief)
