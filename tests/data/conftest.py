import numpy as np
import pytest

from osar_env.data import read_observations


@pytest.fixture
def read(tmp_path):
    def read(lines, column=None, **options):
        (tmp_path / "data.csv").write_text(lines.replace(" / ", "\n"), encoding="utf-8")
        return np.asarray(read_observations(tmp_path / "data.csv", column, **options)).tolist()

    return read
