"""The cheapest staffing of an emergency department at which 85% see a doctor within 30 minutes.

emergency.csv is generated: four weeks of arrivals with a daily pattern and busy days, gamma triage
times with a mean of 7 minutes, and lognormal treatment times with a mean of 32.
"""

import heapq
from itertools import product
from pathlib import Path

import numpy as np

from osar_env import Problem, Source
from osar_env.data import read_observations
from osar_env.families import Arrivals, Gamma, Lognormal

LOG = Path(__file__).with_name("emergency.csv")
DAY_SHIFT = 8 * 60, 22 * 60
WAGES = {"nurses": 1100, "day doctors": 1900, "night doctors": 1650}  # A day, for each post.


def triaged(arrivals, durations, nurses):
    """When each patient leaves triage."""
    free_at, ends = [0.0] * nurses, []
    for arrival, duration in zip(arrivals, durations, strict=True):
        ends.append(max(arrival, free_at[0]) + duration)
        heapq.heapreplace(free_at, ends[-1])
    return np.array(ends)


def seen(ready, durations, staff):
    """When each patient meets a doctor. A doctor finishes with a patient before going home."""
    opens, closes = DAY_SHIFT
    shifts = [(0, opens), (closes, np.inf)] * staff["night doctors"]
    shifts += [(opens, closes)] * staff["day doctors"]
    free_at, ends = np.array(shifts).T.tolist()
    starts = np.empty(len(ready))
    for n in ready.argsort():
        options = [(max(ready[n], free), doctor) for doctor, free in enumerate(free_at)]
        starts[n], doctor = min(option for option in options if option[0] < ends[option[1]])
        free_at[doctor] = starts[n] + durations[n]
    return starts


def simulate(staff, inputs):
    arrivals = inputs["arrivals"].draw()  # One day's times, in minutes from midnight.
    ready = triaged(arrivals, inputs["triage"].draw(len(arrivals)), staff["nurses"])
    waits = seen(ready, inputs["treatment"].draw(len(arrivals)), staff) - arrivals
    return {
        "cost": sum(WAGES[post] * count for post, count in staff.items()),
        "seen within 30 minutes": 100 * np.mean(waits <= 30),
        "wait": waits.mean(),
    }


hourly = Arrivals(periods=24, width=60)
days = read_observations(LOG, "arrived", per="1h", family=hourly)
triage, treatment = (read_observations(LOG, column) for column in ("triage", "treatment"))

problem = Problem(
    title="Staffing the emergency department",
    solutions=[
        dict(zip(WAGES, counts, strict=True))
        for counts in product(range(1, 4), range(2, 8), range(1, 5))
    ],
    baseline={"nurses": 1, "day doctors": 3, "night doctors": 3},
    sources=[
        Source("arrivals", hourly, observations=days, closed=True),
        Source("triage", Gamma(), observations=triage, closed=True),
        Source("treatment", Lognormal(), observations=treatment, closed=True),
    ],
    simulate=simulate,
    objective="cost",
    constraints=["seen within 30 minutes >= 85"],
    units={"cost": "$", "seen within 30 minutes": "%", "wait": "min"},
    budget=4000,
)
