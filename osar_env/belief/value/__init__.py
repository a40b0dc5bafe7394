"""The value of information of each purchase. `descent` and the compact view share it."""

from ..joint.model import JointBelief
from ..models import Model
from .gaussian_slopes import gaussian_slopes
from .joint_slopes import joint_slopes
from .slopes import Slopes


def error_slopes(belief: Model) -> Slopes:
    return joint_slopes(belief) if isinstance(belief, JointBelief) else gaussian_slopes(belief)
