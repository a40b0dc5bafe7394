"""OSAR⁺⁺, OSAR⁺FD and OSAR⁺PS: the paper's Algorithm 3 and its two variants."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from osar_env import Description, UnsuitableAgentError
from osar_env.belief.inputs.joint import empirical_divergences, quantile_rows
from osar_env.belief.preference import conditional_best
from osar_env.belief.ridge.nystrom import NystromRegression
from osar_env.belief.ridge.prediction import Kept
from osar_env.core.space import ParameterSpace
from osar_env.errors import require_count
from osar_env.support.numeric import Floats, Ints, Observation

from .osar import Osar


class OsarPlusPlus(Osar):
    """Algorithm 3: OSAR⁺ on a fixed design and the moving MAP, with Nyström regression."""

    regress = True

    def _check(self, description: Description) -> None:
        if not description.continuous:
            raise UnsuitableAgentError(
                "osar++, osar+fd and osar+ps need continuous support. Use osar+ or descent."
            )


class _WithDenseSet(OsarPlusPlus):
    """Adds to the program the points of a dense set 𝒟 that are predicted to be adversarial.

    Args:
        dense_size: The points in 𝒟. By default 51² in up to two dimensions, otherwise 10,000.
    """

    def __init__(
        self,
        batch: int = 50,
        epsilon: float | None = None,
        subroutine: str = "bold",
        dense_size: int | None = None,
    ) -> None:
        super().__init__(batch, epsilon, subroutine)
        self._dense_size = None if dense_size is None else require_count("dense_size", dense_size)

    @property
    def dense_size(self) -> int:
        return self._dense_size or (2601 if self.description.space.dimension <= 2 else 10_000)

    @property
    def regression(self) -> NystromRegression:
        assert isinstance(self.belief.regression, NystromRegression)
        return self.belief.regression

    @abstractmethod
    def adversarial_set(self, observation: Observation, leader: int) -> tuple[Floats, Ints]:
        """(L, 3, n) likelihood coefficients at points of 𝒟, and the places of those in the set."""

    def _lost(self, rows: Floats, leader: int, kept: Kept | None = None) -> Ints:
        """Which of (P, n) values of θ are predicted to favour another solution."""
        return np.flatnonzero(conditional_best(self.regression.predict_rows(rows, kept)) != leader)

    def divergences(self, observation: Observation, leader: int) -> Floats:
        at_mode, totals = self.belief.inputs.coefficients[:, :, -1], observation["source_totals"]
        dense = empirical_divergences(*self.adversarial_set(observation, leader), at_mode, totals)
        return np.concatenate([super().divergences(observation, leader), dense], axis=1)


@lru_cache(maxsize=2)
def fixed_dense_set(space: ParameterSpace, size: int) -> tuple[Floats, Floats]:
    """(P, n): a grid in up to three dimensions, otherwise Halton points; and their coefficients."""
    levels = round(size ** (1 / space.dimension))
    on_grid = space.dimension <= 3 and space.grid_size(levels) <= 2 * size
    points = space.grid(levels) if on_grid else space.halton(size)
    return points.T.copy(), space.coefficients(points)


class OsarFixedDense(_WithDenseSet):
    """OSAR⁺⁺ with the adversarial set predicted on a fixed dense grid."""

    def reset(self, description: Description, seed: int | None = None) -> None:
        super().reset(description, seed)
        self._kept = Kept()

    def adversarial_set(self, observation: Observation, leader: int) -> tuple[Floats, Ints]:
        rows, coefficients = fixed_dense_set(self.description.space, self.dense_size)
        return coefficients, self._lost(rows, leader, self._kept)


class OsarPosteriorSample(_WithDenseSet):
    """OSAR⁺⁺ with the adversarial set predicted on fresh draws from the posterior."""

    def adversarial_set(self, observation: Observation, leader: int) -> tuple[Floats, Ints]:
        space = self.description.space
        uniforms = self.rng.random((self.dense_size, space.dimension))
        rows = quantile_rows(space, observation["source_totals"], uniforms)
        lost = self._lost(rows, leader)
        return space.coefficients(rows.take(lost, axis=1).T), np.arange(len(lost))
