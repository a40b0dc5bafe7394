"""The paper's food supply chain: which of six centres gets the contamination control."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.problem import Problem
from ..core.source import Source
from ..errors import InputError
from ..families import Bernoulli
from ..support.numeric import Floats, Ints

ROUTES = [(1, 4), (1, 5), (2, 4), (2, 5), (2, 6), (3, 5), (3, 6), (4, 7), (5, 7), (6, 7)]
"""Centres 1 to 3 feed centres 4 to 6, which feed the retailer, 7."""
_TRUE_RATES = [0.1516, 0.2384, 0.2707, 0.2986, 0.2987, 0.2121, 0.1556, 0.1485, 0.1110, 0.1478]
_EQUAL_ROUTING = (1 / 2, 1 / 2, 1 / 3, 1 / 3, 1 / 3, 1 / 2, 1 / 2)
_ORIGINS = np.array([origin for origin, _ in ROUTES])
_ONWARD = np.array([ROUTES.index((end, 7)) for _, end in ROUTES[:7]])
_FEWEST, _MOST = 475, 525
_REPLICATIONS = 10


def _log_prior(rate: Floats) -> Floats:
    """Beta(1.5, 1.5)."""
    return np.asarray(0.5 * np.log(rate * (1 - rate)))


def _survival(centres: Ints, rates: Floats) -> Floats:
    """(n, 10): the chance of arriving clean on each route. A controlled centre spoils nothing."""
    return np.where(centres[:, None] == _ORIGINS, 1.0, 1 - rates)


@dataclass(frozen=True)
class _Network:
    shares: Floats
    """The chance that a product takes each of the seven routes between the stages."""

    def mean(self, centres: Ints, rates: Floats) -> Floats:
        clean = _survival(centres, rates)
        return np.asarray((_FEWEST + _MOST) / 2 * (clean[:, :7] * clean[:, _ONWARD]) @ self.shares)

    def simulate(self, centres: Ints, rates: Floats, rng: np.random.Generator) -> Floats:
        """The mean throughput of ten epochs. Products move independently, so they move together."""
        clean = _survival(centres, rates)
        supplied = rng.integers(_FEWEST, _MOST + 1, (len(centres), _REPLICATIONS)).sum(axis=1)
        arrived = rng.binomial(rng.multinomial(supplied, self.shares), clean[:, :7])
        at_second_stage = arrived @ (_ONWARD[:, None] == np.arange(7, 10))
        return np.asarray(rng.binomial(at_second_stage, clean[:, 7:]).sum(axis=1) / _REPLICATIONS)


def food_chain(routing: Sequence[float] = _EQUAL_ROUTING) -> Problem:
    """`routing` gives the probabilities of the routes 1→4, 1→5, 2→4, 2→5, 2→6, 3→5 and 3→6."""
    shares = np.array(routing, dtype=float)
    if (
        shares.shape != (7,)
        or not np.all(shares >= 0)
        or not np.allclose(np.bincount(_ORIGINS[:7] - 1, shares), 1)
    ):
        raise InputError("routing needs 7 probabilities, with each centre's summing to 1.")
    network = _Network(shares / shares.sum())
    return Problem(
        solutions=range(1, 7),
        sources=[
            Source(f"route {a}-{b}", Bernoulli(), bounds=(0.1, 0.3), truth=rate, prior=_log_prior)
            for (a, b), rate in zip(ROUTES, _TRUE_RATES, strict=True)
        ],
        simulate=network.simulate,
        mean=network.mean,
        batched=True,
        common_random_numbers=False,  # As in the paper, on every design.
        maximize=True,
        budget=6000,
        initial_observations=5,
        initial_simulations=5,
        design="prior",
        design_size=100,
    )
