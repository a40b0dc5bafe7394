from osar_env import Problem, Source
from osar_env.families import Empirical, Poisson, Records

JOBS = [3.1, 4.7, 2.2, 8.9, 3.6, 5.4, 2.8, 4.1, 6.3, 3.3, 7.2, 2.5]
VISITS = [(1, 9.5), (3, 21.0), (2, 12.5), (1, 7.0), (4, 25.5), (2, 16.0), (1, 11.0), (3, 18.5)] * 2


def simulate(booked, inputs):
    work = inputs["job"].draw(inputs["jobs"].draw()).sum() + inputs["visit"].draw()["stay"]
    return max(booked - work, 0) + 3 * max(work - booked, 0)


problem = Problem(
    solutions=[20, 35, 50],
    sources=[
        Source("job", Empirical(), observations=JOBS, closed=True),
        Source("visit", Records(["party", "stay"]), observations=VISITS, closed=True),
        Source("jobs", Poisson(), observations=[2, 4, 3, 5, 1, 3, 4, 2, 3, 3], closed=True),
    ],
    simulate=simulate,
    budget=300,
)
