"""Studies that were begun with a trained policy carry on."""

import shutil
import warnings

import numpy as np
import pytest

from osar_env import Study
from tests.study.support import serve
from tests.support import ROOT


@pytest.mark.parametrize(("agent", "runs"), [("ppo", 25), ("ppo-scratch", 26)])
def test_it_reports_and_asks_and_says_once_that_its_agent_is_gone(tmp_path, agent, runs):
    folder = shutil.copytree(ROOT / f"tests/stored/study-4-{agent}", tmp_path / "old")
    with warnings.catch_warnings(record=True, action="always") as warned:
        Study(folder / "study.json")
        study = Study(folder / "study.json")
        report = study.report()
        assert serve(study, np.random.default_rng(1), mean=2)
    assert sum("carries on with descent" in str(w.message) for w in warned) == 1
    assert (report.recommendation, report.spent, report.simulations) == (2, 48, runs)
    assert study.report().spent > 48
