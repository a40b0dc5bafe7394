import re

import pytest

from tests.support import ROOT, run_python

EXAMPLES = ROOT / "examples/rl_libraries"


def test_recurrent_ppo_trains_and_is_played(tmp_path):
    output = run_python(EXAMPLES / "recurrent_ppo.py", cwd=tmp_path)
    assert float(re.search(r"PCS (\S+)", output)[1]) > 0.55, "random actions reach 0.4 at most"


@pytest.mark.parametrize("name", ["tianshou_dqn", "torchrl_ppo", "skrl_ppo"])
def test_a_library_trains(name, tmp_path):
    output = run_python(EXAMPLES / f"{name}.py", cwd=tmp_path)
    steps, moved = re.search(r"(\d+) steps; the weights moved by (\S+)", output).groups()
    assert int(steps) >= 2000
    assert 0.01 < float(moved) < 100
