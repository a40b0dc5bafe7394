"""Build and install the package as a user would, and use it far from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

from tests.support import ROOT

PACKAGES = {"osar_env": "osar_env", "agents": "osar_agents"}


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done.stdout


def copy_of_the_project(folder):
    """Without the checkout's egg-info, whose list of files could hide a gap in the settings."""
    for package in PACKAGES:
        ignore = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(ROOT / package, folder / package, ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def built_wheel(project):
    """From the sdist, as `build` does by default."""
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", project / "dist", project)
    return next(project.glob("dist/*.whl"))


def missing_from(wheel, project):
    with zipfile.ZipFile(wheel) as archive:
        shipped = set(archive.namelist())
    wanted = {
        f"{package}/{path.relative_to(project / folder).as_posix()}"
        for folder, package in PACKAGES.items()
        for path in (project / folder).rglob("*")
        if path.is_file()
    }
    return sorted(wanted - shipped)


class Installation:
    """A clean virtual environment, and an empty folder to work in."""

    def __init__(self, folder, *requirements, python=sys.executable):
        call(python, "-m", "venv", folder / "venv")
        self.folder, programs = folder / "work", folder / "venv/bin"
        self.folder.mkdir()
        kept = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
        self._variables = kept | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        for requirement in requirements:
            self.run("pip", "install", "-q", "--no-compile", requirement)

    def run(self, *command):
        return call(*command, cwd=self.folder, env=self._variables)

    def follow_the_readme(self, job):
        """Run the shell commands under one of its bold headings."""
        text = (ROOT / "README.md").read_text().partition(f"**{job}**")[2]
        commands = re.search(r"^```(?:ba)?sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE)[1]
        return self.run(
            "bash", "-ec", re.sub(r"--steps \d+", "--steps 1000 --episodes 2", commands)
        )
