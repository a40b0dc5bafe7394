"""The plug-in belief: estimated means taken as exact, weighed by the input posterior."""

import numpy as np

from ...core.description import Description
from ...core.space import unit_halton
from ...support.numeric import Floats, Observation
from ..inputs.joint import DesignPosterior, quantile_rows
from ..outputs import Outputs
from ..preference import plug_in_preference
from .nystrom import NystromRegression
from .regression import KernelRegression

_PREFERENCE_DRAWS = 256


class PlugInBelief:
    """Sample means, or kernel regression if asked for or if some point has no runs.

    On the posterior design it is each solution's mean over all its runs.
    """

    def __init__(self, description: Description, regress: bool = False) -> None:
        self._space = description.space
        self._follows = description.follows_posterior
        if not self._follows:
            self.inputs = DesignPosterior(description)
        self.outputs = Outputs(description)
        self._drawn_totals: list[list[float]] | None = None
        self.regression: KernelRegression | None = None
        if description.has_moving_point:
            self.regression = NystromRegression(description)
        elif regress or not description.simulates_every_cell:
            self.regression = KernelRegression(description)

    def update(self, observation: Observation) -> None:
        """Take in the runs. `inputs` is updated apart, since not every caller needs it."""
        self._observation = observation
        self.outputs.update(observation)
        if isinstance(self.regression, NystromRegression):
            self.regression.follow(self.outputs, observation)
        elif self.regression is not None:
            self.regression.update(self.outputs)

    @property
    def losses(self) -> Floats:
        """(k, C)."""
        return self.outputs.losses if self.regression is None else self.regression.losses

    def preference_on_cells(self) -> Floats:
        """(k,): the paper's estimate. With continuous support it only ranks the solutions."""
        if self._follows:
            return plug_in_preference(self.losses, np.ones(1))
        self.inputs.update(self._observation)
        return plug_in_preference(self.losses, self.inputs.probabilities)

    def preference(self) -> Floats:
        """(k,): each solution's posterior preference. It sums to 1."""
        if not isinstance(self.regression, NystromRegression):
            return self.preference_on_cells()
        totals = self._observation["source_totals"]
        # A step that bought no data leaves the draws where they were.
        if totals.tolist() != self._drawn_totals:
            uniforms = unit_halton(_PREFERENCE_DRAWS, self._space.dimension)
            self._draws = quantile_rows(self._space, totals, uniforms)
            self._drawn_totals = totals.tolist()
        weights = np.full(_PREFERENCE_DRAWS, 1 / _PREFERENCE_DRAWS)
        return plug_in_preference(self.regression.predict_rows(self._draws), weights)
