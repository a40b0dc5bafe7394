"""The paper's synthetic problem: ten solutions and two exponential sources."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..core.source import Source
from ..errors import require_known
from ..families import Exponential
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints

SCENARIOS = ["baseline", *(f"scenario-{number}" for number in range(1, 6))]

# The output's standard deviation at θ₀, and its change per unit of distance from θ₀.
_NOISE = {"scenario-1": (6.0, -2.0), "scenario-2": (2.0, 2.0)}
_EPSILON = {"scenario-5": 1e-3}


@compiled
def _mean(solutions: Ints, thetas: Floats) -> Floats:
    return np.asarray((5.0 * thetas[:, 0] + 2.5 * thetas[:, 1] - 10.0 * np.sqrt(solutions)) ** 2)


@compiled
def _deviation(thetas: Floats, truth: tuple[float, float], noise: tuple[float, float]) -> Floats:
    distance = np.maximum(np.abs(thetas[:, 0] - truth[0]), np.abs(thetas[:, 1] - truth[1]))
    return np.asarray(noise[0] + noise[1] * distance)


@dataclass(frozen=True)
class _Outputs:
    truth: tuple[float, float]
    noise: tuple[float, float]

    def mean(self, solutions: Ints, thetas: Floats) -> Floats:
        return _mean(solutions, thetas)

    def variance(self, solutions: Ints, thetas: Floats) -> Floats:
        return _deviation(thetas, self.truth, self.noise) ** 2

    def simulate(self, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        errors = _deviation(thetas, self.truth, self.noise) * rng.standard_normal(len(thetas))
        return _mean(solutions, thetas) + errors


def _problem(scenario: str, truth: tuple[float, float], supports: list[dict[str, Any]]) -> Problem:
    require_known("scenario", scenario, SCENARIOS)
    truth = (1.4, 1.2) if scenario == "scenario-4" else truth
    costs = (1.0, 2.0) if scenario == "scenario-3" else (1.0, 1.0)
    outputs = _Outputs(truth, _NOISE.get(scenario, (8.0, 0.0)))
    return Problem(
        solutions=range(1, 11),
        sources=[
            Source(f"input {n + 1}", Exponential(), cost=costs[n], truth=truth[n], **supports[n])
            for n in range(2)
        ],
        simulate=outputs.simulate,
        mean=outputs.mean,
        variance=outputs.variance,
        batched=True,
        common_random_numbers=False,  # As in the paper, on every design.
        budget=4000,
        initial_observations=50,
        initial_simulations=1,
        design="grid",
        design_size=121,
        min_share=_EPSILON.get(scenario, 1e-4),
    )


def finite(scenario: str = "baseline") -> Problem:
    """θ lies on an 11 × 11 grid."""
    steps = np.arange(11)
    return _problem(scenario, (1.6, 1.4), [{"grid": (5 + steps) / 5}, {"grid": (10 + steps) / 10}])


def continuous(scenario: str = "baseline") -> Problem:
    """θ lies in [1, 3] × [1, 2], and the grid is only the design."""
    return _problem(scenario, (math.pi / 2, math.sqrt(2)), [{"bounds": (1, 3)}, {"bounds": (1, 2)}])
