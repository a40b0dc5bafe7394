import os
import re

from tests.support import ROOT, run_python


def test_rllib_trains_for_three_iterations():
    # No usage reports, and loopback addresses only.
    quiet = os.environ | {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    output = run_python(ROOT / "examples/rllib_ppo.py", env=quiet)
    returns = [float(value) for value in re.findall(r"mean return (\S+)", output)]
    assert len(returns) == 3
    assert all(-1 <= value <= 1 for value in returns)
