import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from osar_env import InputError
from osar_env.rates import program
from osar_env.rates.program import optimal_ratios, ratios_by_highs
from osar_env.rates.simplex import solve_dual
from tests.reference.osar import solve_program


def random_program(seed, kind):
    rng = np.random.default_rng(seed)
    n_sources, n_points = 1 + seed % 12, rng.integers(2, 60)
    divergences, rates = rng.random((n_sources, n_points)) ** 2, rng.random(n_points)
    if kind == "degenerate":
        divergences, rates = (3 * divergences).round(), (2 * rates).round()
        divergences[:, -1] = divergences[:, 0]
    if kind == "badly scaled":
        divergences *= 10 ** rng.uniform(-2, 2, (n_sources, 1)) * 10 ** rng.uniform(-1, 1, n_points)
        unit = 10 ** rng.uniform(-12, 6)
        divergences, rates = unit * divergences, unit * rates * 10 ** rng.uniform(-3, 3, n_points)
    rates[1:] *= rng.random(n_points - 1) < rng.choice([0.3, 1.0])
    divergences[:, 0] *= seed % 3 == 0  # The MAP has none.
    return divergences, rates[: rng.integers(1, n_points + 1)], rng.choice([0, 1e-4, 5e-3])


@pytest.mark.parametrize("kind", ["plain", "degenerate", "badly scaled"])
def test_the_simplex_equals_highs(kind):
    certified = 0
    for seed in range(1200):
        divergences, rates, floor = random_program(seed, kind)
        certified += solve_dual(divergences, rates, floor)[0]
        value, sources, points = optimal_ratios(divergences, rates, floor)
        reached = sources @ divergences
        reached[: len(rates)] += points * rates
        assert value == pytest.approx(solve_program(divergences, rates, floor)[0], rel=1e-6, abs=0)
        assert value == pytest.approx(reached.min(), rel=1e-9, abs=0)
        assert sources.sum() + points.sum() == pytest.approx(1)
        assert min(sources.min(), points.min()) >= floor * (1 - 1e-7)
    assert certified >= 1195, "the fall-back must not be what passes this test"


def test_an_uncertified_answer_falls_back_to_highs(monkeypatch):
    arguments = random_program(4, "plain")
    exact = optimal_ratios(*arguments).value
    monkeypatch.setattr(program, "solve_dual", lambda *_: (False, 0.0, None, None))
    assert optimal_ratios(*arguments).value == pytest.approx(exact)
    assert ratios_by_highs(*arguments).value == pytest.approx(exact)


@given(st.integers(0, 10**6), st.floats(0.01, 0.99))
def test_proposition_2_bounds_the_loss_from_the_floor(seed, bound):
    divergences, rates, _ = random_program(seed, "plain")
    floor = bound / (len(divergences) + len(rates))
    best, floored = (optimal_ratios(divergences, rates, eps).value for eps in (0.0, floor))
    assert (1 - bound) * best - 1e-12 <= floored <= best + 1e-12


def test_a_floor_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match="below 1/3"):
        optimal_ratios(np.ones((1, 2)), np.ones(2), 0.4)
