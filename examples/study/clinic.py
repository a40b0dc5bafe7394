"""How many nurses and doctors? A SimPy clinic with nine solutions, four sources and no bounds.

Needs `pip install simpy`. clinic.csv is generated. Its first 40 rows play the data in hand, and the
rest what is collected later. Times are in seconds, and costs in dollars.
"""

from pathlib import Path

import simpy

from osar_env import Problem, Source
from osar_env.data import read_observations
from osar_env.families import Categorical, Exponential, Gamma, Lognormal

DATA = Path(__file__).with_name("clinic.csv")
DAY, HOUR = 8 * 3600, 3600
NURSE, DOCTOR, WAITING = 320, 900, 45 / HOUR


def simulate(staff, inputs):
    clinic, waits = simpy.Environment(), []
    nurses, doctors = (simpy.Resource(clinic, staff[role]) for role in ("nurses", "doctors"))

    def visit(resource, duration):
        came = clinic.now
        with resource.request() as turn:
            yield turn
            waits.append(clinic.now - came)
            yield clinic.timeout(duration)

    def patient():
        # Drawn on arrival, so that every solution meets the same patients.
        triage, consultation, need = (inputs[n].draw() for n in ("triage", "consultation", "need"))
        yield from visit(nurses, triage)
        if need == "doctor":
            yield from visit(doctors, consultation)

    def door():
        while clinic.now < DAY:
            clinic.process(patient())
            yield clinic.timeout(inputs["arrivals"].draw())

    clinic.process(door())
    clinic.run()
    return NURSE * staff["nurses"] + DOCTOR * staff["doctors"] + WAITING * sum(waits)


def in_hand(column, **options):
    return read_observations(DATA, column, **options)[:40]


needs = Categorical(["doctor", "home"])
problem = Problem(
    solutions=[{"nurses": n, "doctors": d} for n in (1, 2, 3) for d in (2, 3, 4)],
    sources=[
        Source("arrivals", Exponential(), cost=2, observations=in_hand("arrived", times=True)),
        Source("triage", Gamma(), cost=3, observations=in_hand("triage")),
        Source("consultation", Lognormal(), cost=5, observations=in_hand("consultation")),
        Source("need", needs, cost=1, observations=in_hand("need", family=needs)),
    ],
    simulate=simulate,
    budget=2500,
    run_cost=0.5,
)
