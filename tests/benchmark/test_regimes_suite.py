import json

import numpy as np
import pytest

from osar_env.benchmark.scoring import cost_ratio
from osar_env.benchmark.suites import SUITES


def test_the_score_is_the_geometric_mean_of_the_cost_ratios(monkeypatch, osar):
    problems = ["regimes/dear-runs", "regimes/small-budget"]
    monkeypatch.setitem(SUITES, 3, SUITES[3]._replace(problems=problems))
    command = ["leaderboard", "--suite", 3, "--agent", "uniform", "--runs", 8, "--jobs", 1]
    rows = {row["agent"]: row for row in json.loads(osar(*command, "--json")[1])}
    ours, control = (
        np.array([result["opportunity_cost"] for result in rows[name]["results"]])
        for name in ("uniform", "halving")
    )
    assert rows["uniform"]["score"] == pytest.approx(np.prod(ours / control) ** 0.5)
    assert rows["halving"]["score"] == 1
    assert {row["design"] for row in rows.values()} == {"posterior"}
    assert "cost over halving's" in osar(*command)[1]


def test_the_scores_interval_covers_whatever_the_kinds_scales():
    rng, scales, covered = np.random.default_rng(0), np.array([[1e-3], [1.0], [1e3]]), []
    for _ in range(500):
        control = scales * rng.exponential(1, (3, 400)) * (rng.random((3, 400)) < 0.3)
        costs = 0.3 * control + scales * rng.exponential(0.09, (3, 400))
        low, high = cost_ratio(costs, control)["score_interval"]
        covered.append(low <= 0.6 <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / 500) ** 0.5)
