"""Programs that were written for earlier releases still run."""

from pathlib import Path

import pytest

from tests.support import run_python


@pytest.mark.parametrize("release", ["a37dec1", "aef02a1", "8f4937b"])
def test_a_released_program(release, tmp_path):
    assert (
        "Recommendation"
        in run_python(Path(__file__).with_name(f"program_{release}.py"), cwd=tmp_path).title()
    )
