"""The README's three jobs from a git URL, and the core on the newest Python that is here."""

import re
import shutil
from pathlib import Path

import pytest

from tests.release.installing import Installation
from tests.support import ROOT

URL = f"git+file://localhost{ROOT.as_posix()}"
"""It installs the last commit, and not the working tree."""


def newest_python():
    found = [*Path.home().glob(".pyenv/versions/3.*/bin/python")]
    found += filter(None, (shutil.which(f"python3.{minor}") for minor in range(12, 20)))
    usable = [path for path in map(str, found) if "shims" not in path]
    if not usable:
        pytest.skip("There is no other Python.")
    return max(usable, key=lambda path: int(re.search(r"3\.(\d+)", path)[1]))


def test_the_readmes_jobs_run_from_a_git_url(tmp_path):
    installed = Installation(tmp_path, "torch==2.13.0", f"osar-env[rl] @ {URL}")
    assert "descent" in installed.follow_the_readme("Evaluate")
    assert "runs/mine" in installed.follow_the_readme("Train")
    assert "Recommendation" in installed.follow_the_readme("Decide")


MODEL = """
import enum
from dataclasses import dataclass
from typing import NamedTuple
from osar_env import Problem, Source
from osar_env.families import Exponential

class Shift(enum.Enum):
    DAY = 1

class Rate(NamedTuple):
    wage: float = 2.0

@dataclass(frozen=True)
class Terms:
    shift: Shift = Shift.DAY
    rate: Rate = Rate()

def simulate(staff, inputs):
    return Terms().rate.wage * Shift.DAY.value * staff + inputs["gap"].draw()

problem = Problem([1, 2], [Source("gap", Exponential())], simulate, budget=100)
"""


def test_the_newest_python_runs_the_core_and_opens_this_ones_study(tmp_path):
    from osar_env import Study

    installed = Installation(tmp_path, URL, python=newest_python())
    assert "descent" in installed.follow_the_readme("Evaluate")
    assert "Recommendation" in installed.follow_the_readme("Decide")
    (installed.folder / "model.py").write_text(MODEL)
    Study.start(installed.folder / "s.json", f"{installed.folder / 'model.py'}:problem")
    assert "Collect" in installed.run("osar", "study", "ask", "s.json")
