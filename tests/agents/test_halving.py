import numpy as np
import pytest

import osar_agents
from osar_env import AllocationEnv, UnsuitableAgentError
from tests.support import following, play, toy


def ladder(k, **changes):
    """Solution 0 is best, and shared seeds cancel all the noise."""
    return following(
        solutions=range(k),
        simulate=lambda s, theta, rng: s + 50 * rng.standard_normal(),
        mean=lambda s, theta: s,
        design="posterior",
        initial_simulations=0,
        **changes,
    )


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_the_sources_get_equal_parts_of_the_data_share(share):
    last = play(
        AllocationEnv(ladder(4, budget=1000)), osar_agents.make("halving", data_share=share)
    )
    assert last["source_totals"][:, 0].tolist() == [500 * share] * 2


def test_each_round_keeps_the_better_half_and_costs_the_same():
    agent = osar_agents.make("halving")
    last = play(AllocationEnv(ladder(8, budget=480)), agent)
    assert last["counts"][:, 0].tolist() == [70, 70, 30, 30, 10, 10, 10, 10]
    assert agent.recommend(last) == 0


def test_with_more_solutions_than_runs_it_picks_the_best_that_it_ran():
    agent = osar_agents.make("halving")
    last = play(AllocationEnv(ladder(500, budget=160)), agent)
    assert agent.recommend(last) == np.flatnonzero(last["counts"])[0]


def test_it_declines_a_fixed_design():
    with pytest.raises(UnsuitableAgentError, match="design='posterior'"):
        play(AllocationEnv(toy()), osar_agents.make("halving"))
