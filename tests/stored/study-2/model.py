import settings

from osar_env import Problem, Source
from osar_env.families import Exponential


def simulate(solution, inputs):
    demand = inputs["demand"].draw(5)
    short = (demand - solution["stock"]).clip(0).mean()
    return solution["stock"] + settings.CFG["price"] * short


problem = Problem(
    [{"stock": stock} for stock in (1, 2, 4, 8)],
    [Source("demand", Exponential(), observations=[1.2, 0.3, 4.1, 2.2, 0.9, 3.3, 1.7, 0.6])],
    simulate,
    budget=400,
)
