from pathlib import Path

from osar_env import Problem, Source, grid
from osar_env.data import read_observations
from osar_env.families import Exponential

waits = read_observations(Path(__file__).with_name("waits.csv"), "wait")


def simulate(solution, inputs):
    wait = inputs["wait"].draw(20).mean()
    return {"cost": wait * solution["offset"] ** 2 + inputs.rng.normal(0, 0.01), "late": wait > 40}


problem = Problem(
    grid(offset=(-0.3, 0.7)),
    [Source("wait", Exponential(), observations=waits, closed=True)],
    simulate,
    budget=300,
    objective="cost",
    constraints=["late <= 20%"],
)
