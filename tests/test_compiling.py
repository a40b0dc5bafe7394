"""Machine code is never stale, is made once, and is announced."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from filelock import FileLock

from osar_env.belief.gaussian.warp import has_outliers
from osar_env.support.fast.compiling import NOTICE, lock_name
from tests.support import PROBE, ROOT, add_probe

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
    add_probe(package, 1)
    assert [run(PROBE, tmp_path) for _ in range(2)] == [("2", 1), ("2", 0)]
    (package / "study/notes.py").write_text("# No kernel can reach this.")
    assert run(PROBE, tmp_path) == ("2", 0)
    add_probe(package, 10)
    assert run(PROBE, tmp_path) == ("20", 1)
    (folder,) = package.glob("__pycache__/osar-env/*-*")
    assert max(len(str(f.relative_to(folder.parent))) for f in folder.rglob("*")) < 140


def test_every_cached_files_name_leaves_room_on_windows_and_no_kernel_escapes_the_hash():
    for file in [*(ROOT / "osar_env").rglob("*.py"), *(ROOT / "agents").rglob("*.py")]:
        for name in re.findall(r"^@compiled\w*\ndef (\w+)", file.read_text(), re.MULTILINE):
            assert not {"benchmark", "cli", "data", "loading", "study"} & {
                *file.relative_to(ROOT).parts
            }
            # Numba adds a hash to the folder, and a line, a version and a draft's mark to the name.
            below = f"{'x' * 15}/{file.parent.name}_{'x' * 40}/{file.stem}.{name}-999.py311.1.nbc"
            assert len(below) + len(".tmp.") + 16 <= 160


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


def test_cached_code_loads_while_another_compiles_and_a_damaged_file_is_made_again(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run(CALLER, ROOT, **cache) == ("True", 1)
    with FileLock(tmp_path / "osar-env" / lock_name(has_outliers)):
        assert run(CALLER, ROOT, **cache) == ("True", 0)  # One that waited would say so.
    for ending in ("nbc", "nbi"):
        for file in tmp_path.rglob(f"*.{ending}"):
            file.write_bytes(b"")
        assert run(CALLER, ROOT, **cache) == ("True", 1)
    assert run(CALLER, ROOT, **cache) == ("True", 0)


@pytest.mark.parametrize(
    "play",
    [
        "evaluate('operations/inventory', 'descent', budget=300, runs=1)",
        "evaluate('random', ['descent', 'osar+', 'ppo'], budget=300, runs=1)",
        "evaluate('random/continuous', 'osar++', budget=300, runs=1)",
        "evaluate('newsvendor', 'learned', budget=100, runs=1)",
    ],
)
def test_it_runs_without_compiling_as_debuggers_need(play):
    code = f"from osar_env import evaluate; print({{r['runs'] for r in {play}}})"
    assert run(code, ROOT, NUMBA_DISABLE_JIT="1") == ("{1}", 0)
