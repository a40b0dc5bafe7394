import json

import numpy as np
import pytest

from osar_env.rates.static import glynn_juneja

REFERENCE = {
    "baseline": (0.42263, 0.33051, 2.819764e-3, 2.853416e-3),
    "scenario-1": (0.47509, 0.37153, 3.169765e-3, 3.207568e-3),
    "scenario-2": (0.54239, 0.42409, 3.618805e-3, 3.661695e-3),
    "scenario-3": (0.31671, 0.49534, 2.113053e-3, 2.138254e-3),
    "scenario-4": (0.34525, 0.30667, 1.004417e-2, 1.015048e-2),
    "scenario-5": (0.37724, 0.29494, 2.516894e-3, 2.853416e-3),
}


@pytest.mark.parametrize("scenario", REFERENCE)
def test_ratios_equal_the_reference_values(osar, scenario):
    floored, unfloored, known = json.loads(
        osar("ratios", "--problem", f"synthetic/{scenario}", "--json")[1]
    )
    assert floored["beta"] == pytest.approx(REFERENCE[scenario][:2], abs=1e-5)
    assert [floored["rate"], unfloored["rate"]] == pytest.approx(REFERENCE[scenario][2:], rel=1e-6)
    assert known["rate"] > unfloored["rate"]
    assert sum(known["beta"]) == pytest.approx(1)


def test_continuous_ratios_equal_the_reference_values(osar):
    floored = json.loads(osar("ratios", "--problem", "synthetic-continuous/baseline", "--json")[1])[
        0
    ]
    assert floored["beta"] == pytest.approx([0.584, 0.285], abs=5e-4)
    assert floored["rate"] == pytest.approx(1.4374e-3, rel=1e-3)


def test_two_solutions_share_runs_in_proportion_to_their_deviations():
    rate, shares = glynn_juneja(np.array([0.0, 2.0]), np.array([1.0, 9.0]))
    assert shares == pytest.approx([0.25, 0.75])
    assert rate == pytest.approx(4 / (2 * (1 + 3) ** 2))
