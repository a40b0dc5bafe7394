from osar_env import Problem, Source
from osar_env.families import Exponential, Poisson


def simulate(design, theta, rng):
    return (theta[0] + theta[1] / 4 - design["size"]) ** 2 + rng.standard_normal()


problem = Problem(
    [{"size": 2}, {"size": 3}, {"size": 4}],
    [
        Source("gap", Exponential(), bounds=(1, 3)),
        Source("batch", Poisson(), bounds=(2, 6), cost=2),
    ],
    simulate,
    budget=600,
)
