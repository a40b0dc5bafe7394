"""Two workers against one, and a worker's memory: python -m benchmarks.workers [runs]"""

import resource
import subprocess
import sys
import time


def seconds(*arguments):
    started = time.perf_counter()
    command = [sys.executable, "-m", "osar_env.cli", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    runs = sys.argv[1] if sys.argv[1:] else "10000"
    evaluation = ["evaluate", "--problem", "synthetic/baseline", "--agent", "osar+", "--runs"]
    seconds(*evaluation, "1")
    print(f"osar list: {min(seconds('list') for _ in range(3)):.2f} s")
    one, two = (seconds(*evaluation, runs, "--jobs", jobs) for jobs in "12")
    print(f"{runs} runs: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"largest process: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")
