from osar_env import Problem, Source
from osar_env.families import Exponential


def simulate(solution, theta, rng):
    return (theta[0] - len(solution) / 2) ** 2 + rng.standard_normal()


problem = Problem(
    ["=1+1", "$x^$a", "'q"], [Source("-gap", Exponential(), bounds=(1, 3))], simulate, budget=300
)
