from scipy.interpolate import CubicSpline
from settings import WAGE

from osar_env import Problem, Source
from osar_env.families import Exponential

OVERTIME = CubicSpline([1, 2, 3, 4], [0.0, 1.0, 4.0, 9.0])


def simulate(solution, inputs):
    staff = solution["staff"]
    return {
        "cost": WAGE * staff + float(OVERTIME(staff)),
        "wait": inputs["service"].draw(20).mean() / staff,
    }


problem = Problem(
    [{"staff": staff} for staff in (1, 2, 3, 4)],
    [Source("service", Exponential())],
    simulate,
    budget=400,
    objective="cost",
    constraints=["wait <= 2.5"],
    baseline={"staff": 4},
)
