from osar_env import Problem, Source
from osar_env.families import Exponential


def simulate(solution, theta, rng):
    return (theta[0] - solution) ** 2 + 0.1 * rng.standard_normal()


waits = Source("wait", Exponential(), bounds=(0.5, 5), observations=[1.5, 2.5, 1, 3, 2] * 4)
problem = Problem([0, 2, 5], [waits], simulate, budget=400)
