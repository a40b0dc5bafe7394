"""Choose the height of a sea wall. In a year the best wall is seldom topped, but at a great cost.

Storms come as a Poisson count with exponential surges. In half of the problems a year costs the
wall and perhaps the flood, and nothing else; in the rest each storm also does a little damage.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.problem import Problem
from ...families import Exponential, Poisson
from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .parts import SOLUTIONS, drawn_source, log_uniform, poisson_quantile, problem_of

_BASE_COST = 5.0


class _Walls(NamedTuple):
    lowest: float
    step: float
    """Wall n has the height `lowest` + n · `step`, and costs 1 more than the one before."""
    flood: float
    damage: float
    """Per unit of surge."""


@compiled
def _simulated_costs(walls: Ints, thetas: Floats, terms: _Walls, uniforms: Floats) -> Floats:
    costs = np.empty(len(walls))
    for run, wall in enumerate(walls):
        # More storms than there are uniform numbers for have a chance below 1e-20.
        storms = poisson_quantile(thetas[run, 0], uniforms[run, 0])
        surges = -thetas[run, 1] * np.log1p(-uniforms[run, 1 : 1 + storms])
        flooded = (surges > terms.lowest + wall * terms.step).any()
        costs[run] = _BASE_COST + wall + terms.flood * flooded + terms.damage * surges.sum()
    return costs


@dataclass(frozen=True)
class _Coast:
    terms: _Walls

    def simulate(self, walls: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        return _simulated_costs(walls, thetas, self.terms, rng.random((len(walls), 56)))

    def mean(self, walls: Ints, thetas: Floats) -> Floats:
        (storms, surge), terms = thetas.T, self.terms
        floods = storms * np.exp(-(terms.lowest + walls * terms.step) / surge)
        expected = terms.damage * storms * surge - terms.flood * np.expm1(-floods)
        return np.asarray(_BASE_COST + walls + expected)


def draw(rng: np.random.Generator) -> Problem:
    storms, surge = log_uniform(rng, 1.0, 4.0), log_uniform(rng, 0.1, 10.0)
    sources = [
        drawn_source("storms", Poisson(), storms / 2, storms * 2, rng, price=30.0),
        drawn_source("surge", Exponential(), surge / 2, surge * 1.6, rng, price=20.0),
    ]
    damage = (rng.random() < 0.5) * 0.5 / (storms * surge)
    terms = _Walls(surge * (np.log(storms) + 0.7), surge, log_uniform(rng, 10.0, 40.0), damage)
    return problem_of(_Coast(terms), range(SOLUTIONS), sources, budget=3000)
