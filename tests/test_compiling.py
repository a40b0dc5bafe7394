"""Machine code is never stale, is made once, and is announced."""

import os
import shutil
import subprocess
import sys

import pytest

from osar_env.support.compiling import NOTICE
from tests.support import ROOT

CALLER = "from osar_env.belief.gaussian.warp import has_outliers; import numpy as np\n" + (
    "print(has_outliers(np.ones((1, 9)), np.arange(9.0)[None] ** 9, np.ones((1, 9))))"
)


def run(code, folder, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count(NOTICE)


def test_an_edit_to_a_kernel_reaches_its_callers_in_other_files(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "osar_env", tmp_path / "osar_env", ignore=ignore)
    assert [run(CALLER, tmp_path) for _ in range(2)] == [("True", 1), ("True", 0)]
    (kernels,) = package.rglob("numeric.py")
    kernels.write_text(kernels.read_text().replace("order[n] = n\n", "order[n] = 0\n"))
    assert run(CALLER, tmp_path) == ("False", 1)
    assert len(list(package.glob("__pycache__/osar-env/warp-*/*"))) == 1


def test_it_runs_with_nowhere_to_keep_a_cache(tmp_path):
    (tmp_path / "file").touch()
    assert run(CALLER, ROOT, NUMBA_CACHE_DIR=str(tmp_path / "file/cache")) == ("True", 1)


def test_workers_compile_each_function_once_and_one_of_them_says_so(tmp_path):
    code = f"""
from joblib import Parallel, delayed
def work():
    from numba.core import event
    with event.install_recorder("numba:compile") as record:
        exec({CALLER!r}, {{"print": bool}})
    functions = [e.data["dispatcher"].py_func for _, e in record.buffer if e.is_start]
    return sum(function.__name__ == "has_outliers" for function in functions)
print(sum(Parallel(2)(delayed(work)() for _ in range(2))))
"""
    assert run(code, ROOT, NUMBA_CACHE_DIR=str(tmp_path)) == ("1", 1)


@pytest.mark.parametrize(
    "play",
    [
        "evaluate('operations/inventory', 'descent', budget=300, runs=1)",
        "evaluate('random', ['descent', 'osar+', 'ppo-scratch'], budget=300, runs=1)",
        "evaluate('random/continuous', 'osar++', budget=300, runs=1)",
    ],
)
def test_it_runs_without_compiling_as_debuggers_need(play):
    code = f"from osar_env import evaluate; print({{r['runs'] for r in {play}}})"
    assert run(code, ROOT, NUMBA_DISABLE_JIT="1") == ("{1}", 0)
