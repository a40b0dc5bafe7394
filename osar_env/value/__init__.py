"""What each purchase is worth. `descent` and the compact view share it."""

from ..belief.local.paired import PairedBelief
from ..belief.models import Model
from .paired_slopes import paired_slopes
from .process_slopes import process_slopes
from .slopes import Slopes


def error_slopes(belief: Model) -> Slopes:
    return paired_slopes(belief) if isinstance(belief, PairedBelief) else process_slopes(belief)
