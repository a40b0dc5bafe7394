"""A program that follows the manual of the last release gives the figures that it gave then."""

import json
from pathlib import Path

import pytest

from tests.support import run_python


def test_the_program_gives_the_same_figures(tmp_path):
    folder = Path(__file__).parent
    figures = json.loads(run_python(folder / "program.py", cwd=tmp_path))
    expected = json.loads((folder / "figures-0.4.0.json").read_text())
    # A study's batches follow the belief, so it meets other data. Its answer must stay.
    assert figures.pop("study")[0] == expected.pop("study")[0]
    assert figures == {name: pytest.approx(values, 1e-3) for name, values in expected.items()}
