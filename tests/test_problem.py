import tracemalloc

import numpy as np
import pytest

from osar_env import AllocationEnv, InputError, Source, grid
from osar_env.families import Bernoulli, Exponential, Gamma, Normal, Poisson
from tests.support import toy


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        *[(Exponential(), {"bounds": (1, 2), "cost": c}, "cost") for c in (0, -1, np.nan, "2")],
        (Exponential(), {"bounds": (1, 2), "truth": 3}, "outside the range"),
        (Exponential(), {"grid": [1, 2], "truth": 0.5}, "outside the range"),
        (Exponential(), {"bound": (1, 2)}, "Did you mean 'bounds'"),
        (Exponential(), {"bounds": (1, 2), "grid": [1, 2]}, "not both"),
        (Exponential(), {"bounds": (2, 1)}, "low < high"),
        (Exponential(), {"bounds": (-1, 1)}, "between 0 and inf"),
        (Exponential(), {"grid": [1, 1]}, "repeats"),
        (Exponential(), {"grid": [1, 2], "prior": [1, 0]}, "prior must be positive"),
        (Exponential, {"bounds": (1, 2)}, "instance"),
        (Bernoulli(), {"grid": [0.5, 1]}, "strictly between"),
        (Normal(), {"bounds": (0, 1)}, "mean and variance"),
        (Poisson(), {"bounds": (1, 2), "observations": [1, 2.5]}, "observation 2 is 2.5"),
        (Gamma(), {"bounds": [(1, 2), (1, 2)], "pool": [1, 0]}, "zero_as"),
    ],
)
def test_a_bad_source_names_the_cause(family, options, message):
    with pytest.raises(InputError, match=message):
        Source("x", family, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 94}, "needs 95"),
        ({"budget": -1}, "positive"),
        ({"budget": 1e12}, "past the limit"),
        ({"solutions": [1]}, "2 to 10,000"),
        ({"maximise": True}, "Did you mean 'maximize'"),
        ({"tolerance": -1}, "tolerance must be a positive"),
        ({"relative_tolerance": 5}, "0.02 is 2%"),
        ({"common_random_numbers": "no"}, "True or False"),
        ({"best": 3}, "index below 3"),
        ({"design": "haltn"}, "Did you mean 'halton'"),
        ({"variance": None, "initial_simulations": 1}, "at least 2"),
        ({"variance": lambda solution, theta: -1.0}, "variance of solution 2"),
        ({"simulate": None}, "simulate"),
        ({"sources": [Source("x", Poisson(), grid=[1, 2])], "mean": None}, "needs a truth"),
    ],
)
def test_a_bad_problem_names_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        AllocationEnv(toy(**changes))


def test_a_huge_support_is_refused_before_memory_is_taken():
    sources = [Source(f"s{n}", Exponential(), grid=np.arange(1, 101), truth=1) for n in range(8)]
    tracemalloc.start()
    with pytest.raises(InputError, match="past the limit of 10,000 points"):
        toy(sources=sources)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("batched", [False, True])
def test_solutions_reach_the_simulator_as_they_are(batched):
    solutions, seen = [("a", 1), ("b", 2), None], []

    def simulate(solution, theta, rng):
        seen.extend(solution if batched else [solution])
        return np.zeros(len(theta)) if batched else 0.0

    problem = toy(solutions=solutions, simulate=simulate, batched=batched, mean=None)
    AllocationEnv(problem).reset(seed=0)
    assert set(seen) == set(solutions)


def test_a_two_parameter_grid_sits_beside_other_sources():
    sources = [
        Source("a", Normal(), grid=[(0, 1), (1, 2)], truth=(0, 1)),
        Source("b", Poisson(), grid=[3, 4], truth=3),
    ]
    points = AllocationEnv(toy(sources=sources)).description.points
    assert points.tolist() == [[0, 1, 3], [0, 1, 4], [1, 2, 3], [1, 2, 4]]


@pytest.mark.parametrize("size", [10**10, 10**30])
def test_a_huge_factor_is_refused_before_it_is_listed(size):
    with pytest.raises(InputError, match="more values than 10,000"):
        grid(x=range(size))
