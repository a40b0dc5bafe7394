"""The examples, and the code in the README and the docs, really run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("step_loop.py", "Recommended index 0; the true best is 0"),
        ("own_agent.py", "MostlyData: PCS 0.9"),
        ("own_simulator.py", "descent: PCS"),
        ("simpy_model.py", "descent: PCS"),
        ("study/whole_study.py", "Open 3 booths"),
    ],
)
def test_an_example(name, expected):
    assert expected in run_python(ROOT / "examples" / name)


def blocks(page, language):
    """Blocks marked `sh` are not run: they install things or take minutes."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "bash") + blocks(p, "python")], ids=lambda p: p.name
)
def test_a_pages_code_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, language in ((["bash", "-ec"], "bash"), ([sys.executable, "-c"], "python")):
        code = "\n".join(blocks(page, language))
        done = subprocess.run(
            [*command, code], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()[-2000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
