"""The simulators that nothing may be trained, tuned or debugged on. Their form is as in `seen`."""

import math

import numpy as np

from ...support.fast.compiling import compiled_exactly, compiled_helper
from ...support.fast.streams import Stream, below, between, log_between
from ...support.numeric import Floats
from ..operations.parts import poisson_quantile
from .drawn import Drawn, add_bernoullis, add_exponentials, add_poissons
from .seen import CUSTOMERS
from .task import BERNOULLI, EXPONENTIAL, POISSON, Task, add_source, lay_levels

_PARTS, _STAGES = 20, 4
_MOST_SEATS = 120


@compiled_exactly
def draw_loss(task: Task, stream: Stream) -> None:
    """Beds in each ward. θ is its gap between patients and their stay.

    The loss is the share of patients who find no bed and are turned away.
    """
    task.is_whole, most_beds = True, 0
    for ward in range(task.n_factors):
        load = lay_levels(task, ward, 2.0 + below(stream, 4)) * between(stream, 0.6, 0.95)
        gap = log_between(stream, 0.1, 10)
        add_source(task, EXPONENTIAL, gap, task.drift / math.sqrt(2))
        add_source(task, EXPONENTIAL, gap * load, task.drift / math.sqrt(2))
        most_beds = max(most_beds, int(task.levels[ward, task.n_levels[ward] - 1]))
    task.width = 2 * (CUSTOMERS // task.n_factors) + 1 + most_beds


@compiled_exactly
def _erlang_b(beds: int, load: float) -> float:
    blocked = 1.0
    for bed in range(1, beds + 1):
        blocked = load * blocked / (bed + load * blocked)
    return blocked


@compiled_exactly
def exact_loss(ward: int, beds: float, theta: Floats) -> float:
    return _erlang_b(int(beds), theta[2 * ward + 1] / theta[2 * ward])


@compiled_exactly
def run_loss(task: Task, ward: int, beds: float, theta: Floats, noise: Floats) -> float:
    """The first patient finds the ward in its steady state, so there is no bias."""
    gap, stay, patients = theta[2 * ward], theta[2 * ward + 1], CUSTOMERS // task.n_factors
    free, all_full, refused = np.empty(int(beds)), exact_loss(ward, beds, theta), 0
    for exponentials in noise:
        occupied, chance, level = len(free), all_full, math.exp(-exponentials[2 * patients])
        while level > chance and occupied:
            level, chance = level - chance, chance * occupied * gap / stay
            occupied -= 1
        for bed in range(len(free)):
            free[bed] = stay * exponentials[2 * patients + 1 + bed] * (bed < occupied)
        clock = 0.0
        for patient in range(patients):
            bed = int(free.argmin())
            if free[bed] <= clock:
                free[bed] = clock + stay * exponentials[2 * patient]
            else:
                refused += 1
            clock += gap * exponentials[2 * patient + 1]
    return float(refused / (patients * len(noise)))


@compiled_helper
def tell_loss(task: Task, ward: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    end = 2 * (CUSTOMERS // task.n_factors)
    add_exponentials(drawn, 2 * ward, theta, noise[:, 1:end:2])
    add_exponentials(drawn, 2 * ward + 1, theta, noise[:, 0:end:2])


@compiled_exactly
def _survival(age: float, stage: float) -> tuple[float, float, float]:
    """Of a life of four exponential stages: the survival, density and mean up to an age."""
    chance, alive, served = math.exp(-age / stage), 0.0, 0.0
    for passed in range(_STAGES):
        chance *= age / stage / passed if passed else 1.0
        alive += chance
        served += stage * (1 - alive)
    return alive, chance / stage, served


@compiled_exactly
def draw_replacement(task: Task, stream: Stream) -> None:
    """The age at which each kind of part is replaced. θ is a stage of its wear, and a repair.

    A part earns 1 for each unit of time that it serves. If it fails first, each unit of time that
    the repair takes costs the term.
    """
    task.width = _PARTS * (_STAGES + 1)
    for kind in range(task.n_factors):
        age = lay_levels(task, kind, log_between(stream, 1, 1000))
        stage, repair = age / between(stream, 1.0, 2.0), log_between(stream, 0.1, 10)
        add_source(task, EXPONENTIAL, stage, task.drift / 2)
        add_source(task, EXPONENTIAL, repair, task.drift)
        alive, density, _ = _survival(age, stage)
        task.terms[kind, 0] = alive / (density * repair)
        task.weights[kind] /= age


@compiled_exactly
def exact_replacement(task: Task, kind: int, age: float, theta: Floats) -> float:
    alive, _, served = _survival(age, theta[2 * kind])
    return float(task.terms[kind, 0] * theta[2 * kind + 1] * (1 - alive) - served)


@compiled_exactly
def run_replacement(task: Task, kind: int, age: float, theta: Floats, noise: Floats) -> float:
    total, parts = 0.0, noise.reshape(noise.size // (_STAGES + 1), _STAGES + 1)
    for exponentials in parts:
        life = theta[2 * kind] * exponentials[:_STAGES].sum()
        repair = theta[2 * kind + 1] * exponentials[_STAGES]
        total += task.terms[kind, 0] * repair * (life < age) - min(life, age)
    return total / len(parts)


@compiled_helper
def tell_replacement(kind: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    for stage in range(_STAGES):
        add_exponentials(drawn, 2 * kind, theta, noise[:, stage :: _STAGES + 1])
    add_exponentials(drawn, 2 * kind + 1, theta, noise[:, _STAGES :: _STAGES + 1])


@compiled_exactly
def draw_booking(task: Task, stream: Stream) -> None:
    """Tickets to sell beyond each cabin's seats. θ is its demand and the chance of a no-show.

    A ticket earns 1. The terms are the seats, and the cost of a passenger who finds none.
    """
    task.is_whole = True
    for cabin in range(task.n_factors):
        extra = lay_levels(task, cabin, 1.0 + below(stream, 2))
        absent = max(between(stream, 0.08, 0.2), extra / (_MOST_SEATS + extra))
        task.terms[cabin, 0] = seats = math.floor(extra * (1 - absent) / absent + 0.5)
        task.terms[cabin, 1] = between(stream, 1.7, 3) / (1 - absent)
        add_source(task, POISSON, (seats + extra) * between(stream, 1.1, 1.4), 0.1)
        add_source(task, BERNOULLI, absent, task.drift)
        most = seats + int(task.levels[cabin, task.n_levels[cabin] - 1])
        task.width = max(task.width, 1 + most)


@compiled_exactly
def exact_booking(task: Task, cabin: int, extra: float, theta: Floats) -> float:
    """Ticket by ticket: it is sold if the demand reaches it, and bumps if the seats are taken."""
    demand, shows, seats = theta[2 * cabin], 1 - theta[2 * cabin + 1], int(task.terms[cabin, 0])
    loss, sold, just_reached = 0.0, 1.0, math.exp(-demand)
    full, one_short = 0.0, shows ** (seats - 1)
    for earlier in range(seats + int(extra)):
        sold, just_reached = sold - just_reached, just_reached * demand / (earlier + 1)
        loss += sold * (task.terms[cabin, 1] * shows * full - 1)
        if earlier >= seats - 1:
            full += shows * one_short
            one_short *= (1 - shows) * (earlier + 1) / (earlier + 2 - seats)
    return loss


@compiled_exactly
def run_booking(task: Task, cabin: int, extra: float, theta: Floats, noise: Floats) -> float:
    total, seats = 0.0, int(task.terms[cabin, 0])
    for uniforms in noise:
        sold, present = min(poisson_quantile(theta[2 * cabin], uniforms[0]), seats + int(extra)), 0
        for ticket in range(sold):
            present += uniforms[1 + ticket] >= theta[2 * cabin + 1]
        total += task.terms[cabin, 1] * max(present - seats, 0) - sold
    return total / len(noise)


@compiled_helper
def tell_booking(task: Task, cabin: int, theta: Floats, noise: Floats, drawn: Drawn) -> None:
    most_tickets = int(task.terms[cabin, 0] + task.levels[cabin, task.n_levels[cabin] - 1])
    add_poissons(drawn, 2 * cabin, theta, noise[:, :1])
    add_bernoullis(drawn, 2 * cabin + 1, theta, noise[:, 1 : 1 + most_tickets])
