"""The belief that counts both uncertainties, whichever the design."""

import numpy as np

from ..core.description import Description
from ..support.fast.compiling import compiled
from ..support.numeric import Floats
from .gaussian.integrated import IntegratedBelief
from .joint.model import JointBelief

Model = IntegratedBelief | JointBelief


def model_for(description: Description) -> Model:
    return (JointBelief if description.follows_posterior else IntegratedBelief)(description)


def leader_of(belief: Model) -> int:
    """The solution to recommend.

    On a fixed design it is the likeliest to be good enough, and of several that surely are, the
    likeliest to be best. On the posterior design it has the least expected loss: real models lose
    far more by too little capacity than by too much, which a chance of being best ignores.
    """
    if isinstance(belief, JointBelief):
        return belief.summary.leader
    return likeliest(belief.good_enough(), belief.preference())


@compiled
def likeliest(good_enough: Floats, preference: Floats) -> int:
    return int(np.argmax(good_enough + 0.01 * preference))
