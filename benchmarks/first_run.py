"""Seconds of a first use, with an empty cache: python -m benchmarks.first_run [OTHER_CHECKOUT]

With another checkout, such as one of an earlier release, the two take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STEP = "env = gym.make({!r}); env.reset(seed=0); env.step(env.action_space.sample())"
JOBS = {
    "descent on operations/queue": "osar_env.evaluate('operations/queue', 'descent', runs=1)",
    "descent on synthetic/baseline": "osar_env.evaluate('synthetic/baseline', 'descent', runs=1)",
    "a step of Procedural": STEP.format("OSAR/Procedural-v0"),
}


def seconds(code, checkout):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "osar_env").symlink_to(checkout / "osar_env")
        Path(folder, "osar_agents").symlink_to(checkout / "agents")
        variables, started = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
        command = [sys.executable, "-c", f"import gymnasium as gym, osar_env; {code}"]
        subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    checkouts = [Path(__file__).parent.parent, *(Path(path).resolve() for path in sys.argv[1:])]
    for name, code in JOBS.items():
        print(name, *(f"{seconds(code, checkout):.1f}" for checkout in checkouts), sep=" | ")
