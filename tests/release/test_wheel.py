"""The built package holds everything, and works with only its declared dependencies."""

import pytest

from tests.release.installing import Installation, built_wheel, copy_of_the_project, missing_from
from tests.support import PROBE, add_probe


def test_the_wheel_evaluates_decides_and_upgrades(tmp_path):
    add_probe((project := copy_of_the_project(tmp_path / "project")) / "osar_env", 1)
    wheel = built_wheel(project)
    assert missing_from(wheel, project) == []
    installed = Installation(tmp_path, wheel)
    assert "venv" in installed.run("python", "-c", "import osar_env; print(osar_env.__file__)")
    assert "descent" in installed.follow_the_readme("Evaluate")
    assert "Recommendation" in installed.follow_the_readme("Decide")
    assert (installed.folder / "booths.html").exists()

    assert installed.run("python", "-c", PROBE).strip() == "2"
    add_probe((later := copy_of_the_project(tmp_path / "later")) / "osar_env", 10)
    installed.run("pip", "install", "-q", "--force-reinstall", "--no-deps", built_wheel(later))
    assert installed.run("python", "-c", PROBE).strip() == "20"


def test_a_subpackage_that_is_left_out_is_noticed(tmp_path):
    text = (copy_of_the_project(tmp_path) / "pyproject.toml").read_text()
    listed = '[tool.setuptools]\npackages = ["osar_env", "osar_agents"]\n\n'
    marker = "[tool.setuptools.package-dir]"
    (tmp_path / "pyproject.toml").write_text(text.replace(marker, listed + marker))
    assert "osar_env/support/fast/functions.py" in missing_from(built_wheel(tmp_path), tmp_path)


@pytest.mark.slow
def test_the_wheel_trains(tmp_path):
    wheel = built_wheel(copy_of_the_project(tmp_path / "project"))
    installed = Installation(tmp_path, "torch==2.13.0", f"{wheel}[rl]")
    assert "runs/mine" in installed.follow_the_readme("Train")
