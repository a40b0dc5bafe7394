import csv
import io
import json

import numpy as np
import pytest

from osar_agents.uniform import Uniform
from osar_env.benchmark.suites import SUITES
from osar_env.support.tables import Estimate, PrintedTable, render


class Stubborn(Uniform):
    def recommend(self, observation):
        return 1


def test_scores_the_family_and_the_common_recommendation(monkeypatch, tmp_path, osar):
    problems = {
        "synthetic/baseline": 10,
        "random/one-source": 2,
        "queue": 6,
        "operations/network": 8,
    }
    monkeypatch.setitem(SUITES, 2, SUITES[2]._replace(problems=list(problems)))
    found = SUITES[2].play([Stubborn, "uniform", "osar"], 3, tmp_path, [].append, jobs=1)
    rows = {row["agent"]: row for row in found}
    results = {agent: {r["problem"]: r for r in row["results"]} for agent, row in rows.items()}
    for agent, row in rows.items():
        for key, pcs in (("score", "pcs"), ("common_score", "common_pcs")):
            scores = [
                (problems[p] * r[pcs] - 1) / (problems[p] - 1) for p, r in results[agent].items()
            ]
            assert row[key] == pytest.approx(100 * sum(scores) / 4)
    assert (
        rows["Stubborn"]["common_score"]
        == rows["uniform"]["common_score"]
        > rows["Stubborn"]["score"]
    )
    assert rows["Stubborn"]["differences"]["uniform"]["common_score_interval"] == (0, 0)
    for problem, variant in zip(problems, ["osar+", "osar+", "osar+fd", "osar+ps"], strict=True):
        assert (
            results["osar family"][problem]["mean_simulations"]
            == results[variant][problem]["mean_simulations"]
        )
    command = [
        "leaderboard",
        "--agent",
        "uniform",
        "--agent",
        "osar",
        "--runs",
        3,
        "--out",
        tmp_path,
    ]
    again = {row["agent"]: row for row in json.loads(osar(*command, "--json")[1])}
    assert (
        again["osar family"]["results"][0]["seconds_per_run"]
        == rows["osar family"]["results"][0]["seconds_per_run"]
    )
    assert "| osar family |" in osar(*command, "--format", "markdown")[1]


def test_a_users_text_stays_text_in_every_table():
    names = ["=1+1", r"a|b_c <script> \input{x} 5% & $"]
    table = PrintedTable(
        ["agent", "PCS [95%]"], [[name, Estimate(-0.5, ".1f", (-0.75, 0.25))] for name in names]
    )
    assert list(csv.reader(io.StringIO(render(table, "csv")))) == [
        ["agent", "PCS", "PCS low", "PCS high"],
        ["'=1+1", "-0.5", "-0.75", "0.25"],
        [names[1], "-0.5", "-0.75", "0.25"],
    ]
    assert render(table, "markdown").endswith(
        r"| a\|b\_c \<script\> \\input{x} 5% \& \$ | -0.5 [-0.8, 0.2] |"
    )
    latex = (
        r"a\textbar{}b\_c \textless{}script\textgreater{} \textbackslash{}input\{x\} 5\% \& \$ & "
    )
    assert latex in render(table, "latex")


def test_the_suite_is_frozen():
    assert (len(SUITES[2].problems), SUITES[2].runs) == (18, 400)
    assert np.array_equal(list(SUITES[2].seeds.values()), range(2001, 2019))
