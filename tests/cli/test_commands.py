import itertools
import json
import os
import subprocess

import pytest

from osar_env.support.progress import progress_bar
from tests.support import OSAR, run_python

BASELINE = ["evaluate", "--problem", "synthetic/baseline"]


def test_list_fits_on_a_screen_and_gives_details_on_request(osar):
    status, out, _ = osar("list")
    assert status == 0 and len(out.splitlines()) <= 24 and max(map(len, out.splitlines())) <= 80
    places = [out.index(x) for x in ("descent", "learned", "halving", "osar+ps", "synthetic (6)")]
    assert places == sorted(places) and "OSAR/Queue-v0" in out
    assert "synthetic/scenario-5" in osar("list", "problems")[1]
    assert osar("list", "regimes")[1].split()[:2] == ["regimes", "regimes/small-budget"]
    assert "Did you mean 'descent'" in osar("list", "desent")[2]


def test_what_was_removed_gets_the_ordinary_errors(osar):
    assert "Unknown agent 'ppo-scratch'" in osar(*BASELINE, "--agent", "ppo-scratch")[2]
    assert osar("leaderboard", "--suite", 2)[0] == osar("train", "--view", "wide")[0] == 2


def test_evaluate_prints_the_promised_keys(osar):
    status, out, _ = osar(*BASELINE, "--agent", "osar", "--runs", 3, "--jobs", 1, "--json")
    (result,) = json.loads(out)
    assert status == 0
    assert result["mean_spent"] == 4000
    assert sum(result["mean_observations"]) + result["mean_simulations"] == pytest.approx(4000)
    assert {"problem", "agent", "runs", "pcs", "pcs_interval", "seconds_per_run"} <= result.keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evalute"], "Did you mean 'evaluate'"),
        ([*BASELINE, "--agent", "osar", "--run", 3], "--runs"),
        ([*BASELINE, "--agent", "bicco"], "Did you mean 'bico'"),
        (["evaluate", "--problem", "queu", "--agent", "bico"], "Did you mean 'queue'"),
        ([*BASELINE, "--agent", "osar", "--budget", 100], "needs 1310"),
        ([*BASELINE, "--agent", "osar", "--runs", 0], "at least 1"),
        ([*BASELINE, "--agent", "osar++"], "Use osar+"),
        ([*BASELINE, "--agent", "nowhere.py:x"], "Cannot read nowhere.py"),
        ([*BASELINE, "--agent", "nowhere.npz"], "no policy file"),
        (["ratios", "--problem", "random"], "no fixed ratios"),
        (["plot", "nowhere.csv"], "Cannot read"),
        (["study", "ask", "nowhere.json"], "Cannot read"),
    ],
)
def test_a_mistake_is_one_line(osar, arguments, message):
    status, out, err = osar(*arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_importing_loads_neither_torch_nor_matplotlib():
    code = (
        "import sys, osar_env, osar_agents;"
        "osar_env.evaluate('random', 'ppo', runs=1);"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert run_python("-c", code).strip() == "set()"


def test_a_progress_bar_does_not_flood_a_log(capsys, monkeypatch):
    clock = itertools.count()  # Each reading is a second later than the last.
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    with progress_bar(True, total=100) as bar:
        for _ in range(100):
            bar.update()
    assert 2 <= capsys.readouterr().err.count("\r") <= 6


def test_a_pipe_with_no_greek_letters_still_gets_the_list():
    variables = os.environ | {"PYTHONIOENCODING": "cp1252"}
    listed = subprocess.run([*OSAR, "list", "agents"], env=variables, capture_output=True)
    assert rb"\u0394" in listed.stdout


def test_the_example_never_overwrites_an_edit(osar, tmp_path):
    assert osar("example", tmp_path)[0] == osar("example", tmp_path)[0] == 0
    (tmp_path / "booths.py").write_text("mine")
    assert "would be overwritten" in osar("example", tmp_path)[2]
    assert (tmp_path / "booths.py").read_text() == "mine"
